/* The baseline of a lockstep exchange: two processes pass a datagram to and fro on loopback. */
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SAMPLE_BYTES = 40, COMMAND_BYTES = 32 };

static void must(int succeeded, const char *what) {
    if (succeeded) return;
    perror(what);
    exit(1);
}

static int bound_socket(struct sockaddr_in *address) {
    socklen_t length = sizeof *address;
    int fd = socket(AF_INET, SOCK_DGRAM, 0);
    *address = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    must(bind(fd, (struct sockaddr *)address, length) == 0, "bind");
    must(getsockname(fd, (struct sockaddr *)address, &length) == 0, "getsockname");
    return fd;
}

int main(int argc, char **argv) {
    long exchanges = argc > 1 ? atol(argv[1]) : 1;
    struct sockaddr_in addresses[2];
    int sockets[2] = {bound_socket(&addresses[0]), bound_socket(&addresses[1])};
    char message[SAMPLE_BYTES] = {0};
    pid_t child = fork();
    must(child >= 0, "fork");
    int echoes = child == 0, fd = sockets[echoes];
    must(connect(fd, (struct sockaddr *)&addresses[!echoes], sizeof *addresses) == 0, "connect");
    while (exchanges-- > 0) {
        if (!echoes) must(send(fd, message, SAMPLE_BYTES, 0) > 0, "send");
        must(recv(fd, message, sizeof message, 0) > 0, "recv");
        if (echoes) must(send(fd, message, COMMAND_BYTES, 0) > 0, "send");
    }
    if (!echoes) wait(NULL);
    return 0;
}
