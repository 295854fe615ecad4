/* A USB keyboard is standard input, and a mouse gives events. */
//@ only = true
//@ config = '''
//@ [usb]
//@ [hdmi]
//@ [part.keys]
//@ kind = "usb-keyboard"
//@ [part.mouse]
//@ kind = "usb-mouse"
//@ '''
//@ script = ['1s mouse move 5 -6', '+20ms mouse click middle', '+0 keys type 42\n', '2s mouse scroll 3']
#include "support/devices.h"

int main(void)
{
    struct mouse_event event;
    EQUAL(mouse_read(&event, 0), -EAGAIN);
    EQUAL(mouse_read(&event, 1), -ETIMEDOUT);
    REFUSED(mouse_read(NULL, 0), EINVAL, "the pointer is NULL");
    int number = 0;
    EQUAL(scanf("%d", &number), 1);
    EQUAL(number, 42);
    OK(mouse_read(&event, 0));
    assert(event.dx == 5 && event.dy == -6 && event.buttons == 0);
    OK(mouse_read(&event, 0));
    assert(event.buttons == MOUSE_MIDDLE && event.pressed == MOUSE_MIDDLE && event.released == 0);
    OK(mouse_read(&event, 0));
    assert(event.buttons == 0 && event.released == MOUSE_MIDDLE);
    OK(mouse_read(&event, PEPITA_FOREVER));
    EQUAL(event.wheel, 3);
    return 0;
}
