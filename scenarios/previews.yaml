name: What a preview is worth
description: Both MPCs for energy, from a perfect preview down to the observer's last estimate.
road: {class: C, speed: 60 mph}
simulation: {duration: 30, runs: 16, seed: 2}
cases:
  passive: {observer: {kind: hgo}}
  nmpc perfect: {controller: {kind: nmpc}}
  nmpc 20 dB: {controller: {kind: nmpc, preview: {kind: noisy, snr: 20}}}
  nmpc 15 dB: {controller: {kind: nmpc, preview: {kind: noisy, snr: 15}}}
  nmpc 10 dB: {controller: {kind: nmpc, preview: {kind: noisy, snr: 10}}}
  nmpc lrde: {controller: {kind: nmpc, preview: {kind: lrde}}}
  slmpc perfect: {controller: {kind: slmpc}}
  slmpc 20 dB: {controller: {kind: slmpc, preview: {kind: noisy, snr: 20}}}
  slmpc 15 dB: {controller: {kind: slmpc, preview: {kind: noisy, snr: 15}}}
  slmpc 10 dB: {controller: {kind: slmpc, preview: {kind: noisy, snr: 10}}}
  slmpc lrde: {controller: {kind: slmpc, preview: {kind: lrde}}}
