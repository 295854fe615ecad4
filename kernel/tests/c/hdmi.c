/* The screen from C, and that an application's end gives it back. */
//@ only = true
//@ apps = ["../support/screen_leaver.rs"]
//@ config = "[usb]\n[hdmi]\n[part.monitor]\nsize = '800x600'"
//@ script = ['200ms monitor pixel 799 599', '450ms monitor find #ff0000', '900ms monitor find #123456']
//@ expect = ['application screen_leaver has it as its screen']
//@ workbench = [
//@     '^\[monitor\] 799,599 is #ff0000$',
//@     '^\[monitor\] none of #ff0000$',
//@     '^\[monitor\] 2 of #123456 from 0,7 to 799,599$',
//@ ]
#include <assert.h>
#include <errno.h>
#include <pepita.h>
#include <stdio.h>
#include <unistd.h>

int main(void)
{
    struct hdmi_screen screen;
    usleep(100000);
    assert(hdmi_take(&screen) == -EBUSY);
    puts(pepita_error());
    assert(hdmi_release() == -EPERM);
    usleep(400000);

    assert(hdmi_take(NULL) == -EINVAL);
    assert(hdmi_take(&screen) == 0 && hdmi_take(&screen) == -EBUSY);
    assert(hdmi_release() == 0 && hdmi_release() == -EPERM);
    assert(hdmi_take(&screen) == 0);
    assert(screen.width == 800 && screen.height == 600);
    screen.pixels[7 * screen.stride] = screen.pixels[599 * screen.stride + 799] = 0x123456;
    sleep(1);
    return 0;
}
