"""The steps of `design` for symbols of QAM. Begin with `plan.py`.

The budget, the races, the climb and the final test are those of a design for BPSK.

- `arguments` finds the constellations that the caller's arguments allow, and `shapes` holds them.
- `model` predicts the SNR that a shape needs. `sets` constructs information sets for it, with the
  help of `list_model`, and `moves` proposes other shapes. `shaping` places the shaping bits.
- `baselines` finds 5G's best code, and the plain codes between that and the searched one.
- `final_test` measures the SNR that each of those needs. `breakdown` divides the gain by that,
  `costs` counts its price, and `verdict` and `figure` show both.
"""
