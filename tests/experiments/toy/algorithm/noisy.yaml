_target_: toy_methods.Noisy
eps: 0.1
pause: 0
