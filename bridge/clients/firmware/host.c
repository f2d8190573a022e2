/* The board's UART as a TCP connection, so that the same firmware runs as a POSIX program, in a debugger or
 * through a campaign.   wavetank suite acceptance --slcan listen:0 -- build/firmware-host */
#define _POSIX_C_SOURCE 200809L
#include <arpa/inet.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "board.h"

static FILE *from_tank, *to_tank;

static void fail(const char *cause) {
    fprintf(stderr, "firmware: %s\n", cause);
    exit(1);
}

void uart_start(void) {
    const char *place = getenv("WAVETANK_SLCAN");
    struct sockaddr_in tank = {.sin_family = AF_INET};
    char address[16];
    unsigned short port;
    if (!place || sscanf(place, "%15[0-9.]:%hu", address, &port) != 2 ||
        inet_pton(AF_INET, address, &tank.sin_addr) != 1)
        fail("WAVETANK_SLCAN must be ADDRESS:PORT, as wavetank sets it with --slcan listen:0");
    tank.sin_port = htons(port);

    int line = socket(AF_INET, SOCK_STREAM, 0), yes = 1;
    if (connect(line, (struct sockaddr *)&tank, sizeof tank) != 0 ||
        setsockopt(line, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes) != 0 || !(from_tank = fdopen(line, "r")) ||
        !(to_tank = fdopen(line, "w")))
        fail("cannot connect to the tank");
}

void uart_put(uint8_t byte) {
    putc(byte, to_tank);
    if (byte == '\r') fflush(to_tank);
}

uint8_t uart_get(void) {
    int byte = getc(from_tank);
    if (byte == EOF) fail("the tank closed the connection");
    return (uint8_t)byte;
}
