/* The textbook echo server, with a thread for each client. It is the same on Linux.
   Run `cargo xtask qemu --apps echo-server --forward 7007:7007`, and then `nc localhost 7007`. */
#include <arpa/inet.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#define PORT 7007

static void *echo(void *argument)
{
    int client = (intptr_t)argument;
    char bytes[1024];
    ssize_t count;
    while ((count = read(client, bytes, sizeof bytes)) > 0 && write(client, bytes, count) == count) { }
    close(client);
    return NULL;
}

int main(void)
{
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(PORT), .sin_addr.s_addr = htonl(INADDR_ANY)
    };
    int server = socket(AF_INET, SOCK_STREAM, 0), yes = 1;
    if (server < 0 || setsockopt(server, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) < 0
        || bind(server, (struct sockaddr *)&address, sizeof address) < 0 || listen(server, 5) < 0) {
        perror("cannot listen");
        return 1;
    }
    printf("Listening on port %d\n", PORT);
    for (;;) {
        socklen_t length = sizeof address;
        int client = accept(server, (struct sockaddr *)&address, &length);
        if (client < 0)
            continue;
        printf("A client from %s\n", inet_ntoa(address.sin_addr));
        pthread_t thread;
        if (pthread_create(&thread, NULL, echo, (void *)(intptr_t)client) == 0)
            pthread_detach(thread);
        else
            close(client);
    }
}
