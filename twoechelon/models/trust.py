def doubts(*a):
    return ()
