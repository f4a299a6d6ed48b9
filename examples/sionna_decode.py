"""Export a code, and decode it with Sionna. Needs: pip install sionna-no-rt"""

import tempfile
from pathlib import Path

import numpy as np
import torch
from sionna.phy.fec.crc import CRCEncoder
from sionna.phy.fec.polar import PolarEncoder, PolarSCLDecoder

import polar_gym as pg

code = pg.construct("gaussian", n=128, k=64, ebn0_db=5.0, crc="CRC11")
with tempfile.TemporaryDirectory() as folder:
    pg.save_code(code, Path(folder) / "frozen_pos.npy")
    frozen_pos = np.load(Path(folder) / "frozen_pos.npy")

payloads = np.random.default_rng(0).integers(0, 2, (5000, code.payload_bits))
words = PolarEncoder(frozen_pos, code.n)(CRCEncoder("CRC11")(torch.tensor(payloads).float()))
if not np.array_equal(words, code.encode(payloads)):
    raise SystemExit("The two encoders disagree.")

llr = pg.transmit(code, words.numpy(), ebn0_db=2.0, seed=0)
decoder = PolarSCLDecoder(frozen_pos, code.n, list_size=8, crc_degree="CRC11")
decoded = {
    "Sionna": decoder(torch.from_numpy(-llr))[
        :, : code.payload_bits
    ].numpy(),  # its sign is opposite
    "polar-gym": pg.ListDecoder(code, list_size=8).decode(llr),
}
for name, bits in decoded.items():
    print(name, pg.FerResult(int((bits != payloads).any(axis=1).sum()), len(payloads)))
