"""From a differential equation to a step: a validated flow, and a plain one for simulating.

On each substep, `enclose.py` guesses a box that the flow stays in and relaxes the equation over
it, `linear.py` solves that linear inclusion, and the guess is proven if the solution stays inside.
"""
