# The header goes just below the load address, so the kernel lands where it runs.
# Without a device tree, bootm panics.
load ${devtype} ${devnum}:${distro_bootpart} @ADDRESS@ uImage && bootm @ADDRESS@ - ${fdtcontroladdr}
