# The script of an image with [update]. kernel/src/update/slots.rs explains the words of the RTC.
# As in boot.cmd, each loop looks for Ctrl-C.
trial_word=0x01f00100
cause_word=0x01f00104
slot_word=0x01f00108
try=0x50455501
tried=0x50455502
running=0x50455503
rolled_back=0x50455204
watchdog_feed=0x01c20cb0
watchdog_action=0x01c20cb4
watchdog_mode=0x01c20cb8
card="${devtype} ${devnum}:${distro_bootpart}"

setenv start_a "mw.l ${slot_word} 0x5045550a; load ${card} @ADDRESS@ uImage && bootm @ADDRESS@ - ${fdtcontroladdr}"
setenv start_b "mw.l ${slot_word} 0x5045550b; load ${card} @ADDRESS@ uImage.slot-b && bootm @ADDRESS@ - ${fdtcontroladdr}"
setenv slot a
if load ${card} @ADDRESS@ uImage.slots; then
    env import -t @ADDRESS@ ${filesize} slot
fi
if test "${slot}" = b; then
    confirmed=start_b
    spare=start_a
else
    confirmed=start_a
    spare=start_b
fi

if itest.l *${trial_word} == ${try}; then
    mw.l ${trial_word} ${tried}
    # It resets the board after 16 s, unless the new kernel feeds it.
    mw.l ${watchdog_action} 1
    mw.l ${watchdog_mode} 0xb1
    mw.l ${watchdog_feed} 0x14af
    for once in 1; do run ${spare}; done
    mw.l ${watchdog_mode} 0
fi
if itest.l *${trial_word} == ${tried}; then
    mw.l ${trial_word} 0
    mw.l ${cause_word} ${rolled_back}
elif itest.l *${trial_word} == ${running}; then
    setexpr.l cause *${cause_word}
    mw.l ${trial_word} ${cause}
    mw.l ${cause_word} ${rolled_back}
fi

# Only a damaged image returns, and then any other is better than the prompt.
for start in ${confirmed} ${spare}; do run ${start}; done
