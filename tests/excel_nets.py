import pandapower as pp


def to_excel(net, path):
    pp.to_excel(net, str(path))
    return path
