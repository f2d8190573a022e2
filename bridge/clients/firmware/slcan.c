/* CAN frames as lines of SLCAN on the UART: a letter, the identifier, a length code and the data, in hex. */
#include "board.h"
#include "can.h"

#define ID_DIGITS (WTK_EXTENDED ? 8u : 3u)
#define LETTER(lower) (WTK_EXTENDED ? (lower) - 'a' + 'A' : (lower))
#define BELL 7

static const uint8_t LENGTHS[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64};

static void put_hex(uint32_t number, unsigned digits) {
    while (digits--) uart_put((uint8_t) "0123456789ABCDEF"[(number >> 4 * digits) & 15]);
}

/* Negative if a character is not a hex digit. */
static int64_t hex(const uint8_t *text, unsigned digits) {
    int64_t number = 0;
    for (; digits--; text++) {
        int letter = *text | 0x20;
        if (*text >= '0' && *text <= '9') number = number * 16 + (*text - '0');
        else if (letter >= 'a' && letter <= 'f') number = number * 16 + (letter - 'a' + 10);
        else return -1;
    }
    return number;
}

static int parse(const uint8_t *line, unsigned size, wtk_frame *frame) {
    if (size < 2 + ID_DIGITS) return 0;
    if (line[0] != LETTER('t') && line[0] != LETTER('d') && line[0] != LETTER('b')) return 0;
    int64_t id = hex(line + 1, ID_DIGITS), code = hex(line + 1 + ID_DIGITS, 1);
    if (id < 0 || code < 0 || LENGTHS[code] > WTK_FRAME_BYTES) return 0;
    frame->id = (uint32_t)id;
    frame->length = LENGTHS[code];
    if (size != 2 + ID_DIGITS + 2u * frame->length) return 0;
    for (unsigned at = 0; at < frame->length; at++) {
        int64_t byte = hex(line + 2 + ID_DIGITS + 2 * at, 2);
        if (byte < 0) return 0;
        frame->data[at] = (uint8_t)byte;
    }
    return 1;
}

void can_start(void) {
    uart_start();
    /* Ends any line that a restart cut short, and opens the channel. */
    for (const char *text = "\rO\r"; *text; text++) uart_put((uint8_t)*text);
}

void can_receive(wtk_frame *frame) {
    uint8_t line[2 + ID_DIGITS + 2 * WTK_FRAME_BYTES + 1]; /* a line that fills it is too long */
    for (;;) {
        unsigned size = 0;
        for (uint8_t byte; (byte = uart_get()) != '\r' && byte != BELL;)
            if (size < sizeof line) line[size++] = byte;
        if (parse(line, size, frame)) return;
    }
}

void can_send(const wtk_frame *frame) {
    unsigned code = 0;
    while (LENGTHS[code] < frame->length) code++;
    uart_put(LETTER(!WTK_FD ? 't' : WTK_DATA_BITRATE == WTK_BITRATE ? 'd' : 'b'));
    put_hex(frame->id, ID_DIGITS);
    put_hex(code, 1);
    for (unsigned at = 0; at < frame->length; at++) put_hex(frame->data[at], 2);
    uart_put('\r');
}
