#!/bin/sh
# busybox's vi and top on the monitor, which tells its size and answers for the cursor.
#@ only = true
#@ config = "[usb]\n[hdmi]"
#@ timeout = 30
#@ endless = true
#@ [[run]]
#@ name = "vi"
#@ typed = [['which\? ', "vi\r"], ['note 1/100', "50Goinserted\u001b"], ['- /tmp/note \[Modified', ":w\r"]]
#@ expect = ['^linux 40 142$', 'at \[9;142R$', 'look$']
#@ reject = ['\x1b\[6n']
#@ screen = ['\Aline 13\n(line \d+\n){36}line 50\ninserted\n./tmp/note. 101L', '^row 39 ".": #000000 on #cccccc$']
#@ [[run]]
#@ name = "picture"
#@ endless = false
#@ typed = [['which\? ', "picture\r"]]
#@ screen = ['\A\x{fffd}tarting Pepita']
#@ reject_screen = ['halted']
#@ [[run]]
#@ name = "top"
#@ typed = [['which\? ', "top\r"]]
#@ expect = ['look$']
#@ screen = ['\AMem: \d+K used', '^ +PID +PPID USER', '^ +\d+ .* top -d 1$', '"PID +PPID USER.*": #000000 on #cccccc$']

# Ends the run, with a line that changes nothing on the screen.
look() {
    sleep "$1"
    printf '\033[A\033]0;look\n'
}

printf 'which? '
read -r which
if [ "$which" = top ]; then
    look 0.5 &
    exec top -d 1
elif [ "$which" = picture ]; then
    # The second line comes in a pause, and its drawing must not replace the later picture.
    sleep 0.5
    echo first
    echo second
    printf 'a few pixels' >/dev/fb0
    exec sleep 0.5
fi
echo "$TERM $(stty size)"
stty -icanon -echo
printf '\033[9;999H\033['
printf '6n'
echo "at $(head -c 8 | tr -d '\033')"
seq 100 | sed 's/^/line /' >/tmp/note
(
    until grep -q inserted /tmp/note; do sleep 0.5; done
    look 0.2
) &
exec vi /tmp/note
