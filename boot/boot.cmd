# The header goes just below the load address, so the kernel lands where it runs.
# Without a device tree, bootm panics.
# A loop looks for Ctrl-C and does not wait: a second chance to get the prompt.
if load ${devtype} ${devnum}:${distro_bootpart} @ADDRESS@ uImage; then
    for once in 1; do bootm @ADDRESS@ - ${fdtcontroladdr}; done
fi
