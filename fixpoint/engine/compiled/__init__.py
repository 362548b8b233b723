"""The default engine: rules compiled to Python, evaluated on demand with tabling.

Start with `machine`, which tells the life of a call. In the order of the work:

    compiler, emitter   write the rules of a relation as a unit of Python (with code, literals)
    linker              loads the units of one run, and has the hot ones written anew
    tasks, schedule     say what is still to do, and whose turn it is
    tables, searches    remember calls, so that paths meet and cycles end
    hotspots            puts shortcuts, which are specialised code, in front of the hottest units
    machine             runs the tasks
    solve               drives a machine to a verdict; cycles and forest explain it
"""
