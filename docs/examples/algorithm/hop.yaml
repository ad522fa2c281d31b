_target_: baselines.program.Program
name: hop
style: {title: Hop}
command: [./hop, "{graph}", --layers, "{layers}"]
layers: 2
