_target_: baselines.program.Program
command: ["${oc.env:TOY_PYTHON}", -S, -E, toy_program.py, "{graph}", --mode, "{mode}", --noise, "{noise}"]
graph_format: text
mode: plain
noise: 0
