/* wavetank.h: the controller's end of wavetank's UDP wire, version 1.
 *
 * One header of C99 for POSIX and Winsock (link ws2_32). It allocates nothing.
 * pi.c is a whole controller. Licence: MIT OR Apache-2.0.
 */
#ifndef WAVETANK_H
#define WAVETANK_H

#include <locale.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Only what a strict -std=c99 declares is used, so the order of includes does not matter. */
#ifdef _WIN32
#include <winsock2.h>
#include <ws2tcpip.h>
#ifdef _MSC_VER
#pragma comment(lib, "ws2_32")
#endif
typedef SOCKET wavetank_socket_;
#else
#include <arpa/inet.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/times.h>
#include <unistd.h>
typedef int wavetank_socket_;
#endif

/* The most sensors, and the most commands. Define it before this header for more. */
#ifndef WAVETANK_MAX_SIGNALS
#define WAVETANK_MAX_SIGNALS 256
#endif

typedef struct {
    const char *name, *unit;
} wavetank_signal;

/* A connection. It is large and points into itself: make it static, and do not copy it. */
typedef struct {
    /* The description, set by wavetank_connect. */
    double period;
    int sensor_count, command_count;
    wavetank_signal sensor_signals[WAVETANK_MAX_SIGNALS], command_signals[WAVETANK_MAX_SIGNALS];

    /* The sample, set by wavetank_receive. In real time, steps may be skipped. */
    uint32_t run, step;
    double time;
    double sensors[WAVETANK_MAX_SIGNALS];
    int reset; /* the first sample seen of its run: start afresh */

    const char *summary; /* the JSON of `end` once it has come, and NULL before */
    char error[256];     /* why a call failed, and empty if none has */

    /* The rest is private. */
    wavetank_socket_ socket_;
    int open_, described_, sampled_, fresh_, answered_;
    double timeout_;
    unsigned char command_[24 + 8 * WAVETANK_MAX_SIGNALS], datagram_[65536];
    char description_[65536];
} wavetank;

/* Says hello until a tank answers; it need not be listening yet. `address` is "IPV4:PORT",
 * "[IPV6]:PORT", "localhost:PORT" or "PORT", or NULL for $WAVETANK_UDP. The client gives up after
 * a silence of `timeout` seconds, now or later. Returns 1, or 0 with `error` set. */
static inline int wavetank_connect(wavetank *tank, const char *address, double timeout);

/* The index of a sensor in `sensors`, or -1 if the tank does not send it. */
static inline int wavetank_sensor(const wavetank *tank, const char *name);

/* Waits for a new sample, taking the newest if several are queued. Returns 1, or 0 with either
 * `summary` or `error` set. */
static inline int wavetank_receive(wavetank *tank);

/* Answers the sample with `command_count` forces. */
static inline void wavetank_send(wavetank *tank, const double *forces);

/* Closes the connection and prints `error`, if there is one. Returns a status for main. */
static inline int wavetank_close(wavetank *tank);

/* ---- The operating system ---- */

enum { WAVETANK_HELLO_MS_ = 50 };

#ifdef _WIN32
static inline double wavetank_clock_(void) { return (double)GetTickCount64() / 1000; }

static inline int wavetank_open_(wavetank *tank, int family) {
    WSADATA data;
    DWORD wait = WAVETANK_HELLO_MS_;
    if (WSAStartup(MAKEWORD(2, 2), &data) != 0) return 0;
    tank->open_ = 1;
    tank->socket_ = socket(family, SOCK_DGRAM, 0);
    return setsockopt(tank->socket_, SOL_SOCKET, SO_RCVTIMEO, (const char *)&wait, sizeof wait) == 0;
}

static inline long wavetank_recv_(wavetank *tank, int block) {
    u_long queued = 0;
    if (!block && (ioctlsocket(tank->socket_, (long)FIONREAD, &queued) != 0 || !queued)) return -1;
    return recv(tank->socket_, (char *)tank->datagram_, sizeof tank->datagram_ - 1, 0);
}

static inline void wavetank_shut_(wavetank *tank) {
    closesocket(tank->socket_);
    WSACleanup();
}
#else
static inline double wavetank_clock_(void) {
    struct tms unused;
    return (double)times(&unused) / (double)sysconf(_SC_CLK_TCK);
}

static inline int wavetank_open_(wavetank *tank, int family) {
    struct timeval wait = {0, WAVETANK_HELLO_MS_ * 1000};
    tank->socket_ = socket(family, SOCK_DGRAM, 0);
    tank->open_ = tank->socket_ >= 0;
    return tank->open_ && setsockopt(tank->socket_, SOL_SOCKET, SO_RCVTIMEO, &wait, sizeof wait) == 0;
}

static inline long wavetank_recv_(wavetank *tank, int block) {
    return recv(tank->socket_, tank->datagram_, sizeof tank->datagram_ - 1, block ? 0 : MSG_DONTWAIT);
}

static inline void wavetank_shut_(wavetank *tank) { close(tank->socket_); }
#endif

static inline int wavetank_fail_(wavetank *tank, const char *what, const char *detail) {
    snprintf(tank->error, sizeof tank->error, "%.120s%.120s", what, detail);
    return 0;
}

static inline int wavetank_dial_(wavetank *tank, const char *address) {
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    } to;
    char host[64] = "127.0.0.1", *end;
    const char *colon = strrchr(address, ':');
    long port = strtol(colon ? colon + 1 : address, &end, 10);
    int v6 = address[0] == '[', valid = *end == '\0' && port > 0 && port < 65536;

    if (colon && colon > address + v6 && strncmp(address, "localhost:", 10) != 0)
        snprintf(host, sizeof host, "%.*s", (int)(colon - address) - 2 * v6, address + v6);
    memset(&to, 0, sizeof to);
    if (v6) {
        to.v6.sin6_family = AF_INET6;
        to.v6.sin6_port = htons((uint16_t)port);
        valid = valid && inet_pton(AF_INET6, host, &to.v6.sin6_addr) == 1;
    } else {
        to.v4.sin_family = AF_INET;
        to.v4.sin_port = htons((uint16_t)port);
        valid = valid && inet_pton(AF_INET, host, &to.v4.sin_addr) == 1;
    }
    if (!valid) return wavetank_fail_(tank, "not a numeric ADDRESS:PORT: ", address);
    if (!wavetank_open_(tank, v6 ? AF_INET6 : AF_INET) ||
        connect(tank->socket_, &to.any, v6 ? sizeof to.v6 : sizeof to.v4) != 0)
        return wavetank_fail_(tank, "cannot open a socket to ", address);
    return 1;
}

/* ---- Bytes, little-endian on any machine ---- */

enum { WAVETANK_DESCRIBE_ = 2, WAVETANK_SAMPLE_, WAVETANK_COMMAND_, WAVETANK_END_ };

static inline uint64_t wavetank_get_(const unsigned char *bytes, int size) {
    uint64_t value = 0;
    while (size--) value = value << 8 | bytes[size];
    return value;
}

static inline void wavetank_put_(unsigned char *bytes, int size, uint64_t value) {
    for (; size--; value >>= 8) *bytes++ = (unsigned char)value;
}

static inline double wavetank_get_double_(const unsigned char *bytes) {
    uint64_t bits = wavetank_get_(bytes, 8);
    double value;
    memcpy(&value, &bits, 8);
    return value;
}

static inline void wavetank_put_double_(unsigned char *bytes, double value) {
    uint64_t bits;
    memcpy(&bits, &value, 8);
    wavetank_put_(bytes, 8, bits);
}

/* ---- The description ---- */

/* Ends in place the JSON string that opens at *cursor, and leaves *cursor on its closing quote. */
static inline const char *wavetank_string_(char **cursor) {
    char *start = *cursor + 1, *from = start, *to = start;
    for (; *from != '"'; *to++ = *from++) {
        if (*from == '\0') return NULL;
        if (*from == '\\' && (from[1] == '"' || from[1] == '\\')) from++;
    }
    *to = '\0';
    *cursor = from;
    return start;
}

/* strtod follows the program's locale, and JSON does not. */
static inline double wavetank_number_(const char *text) {
    char copy[64], *point;
    snprintf(copy, sizeof copy, "%.63s", text);
    copy[strcspn(copy, ",}")] = '\0';
    if ((point = strchr(copy, '.')) != NULL) *point = localeconv()->decimal_point[0];
    return strtod(copy, NULL);
}

/* Picks out period, sensors and commands, and passes over whatever else there is. */
static inline int wavetank_describe_(wavetank *tank) {
    const char *string = "", *section = "", *key = "";
    wavetank_signal *entry = NULL;
    int depth = 0;
    char *at;
    for (at = tank->description_; *at; at++) {
        if (*at == '"') {
            if ((string = wavetank_string_(&at)) == NULL) break;
            if (entry && depth == 3 && strcmp(key, "name") == 0) entry->name = string;
            if (entry && depth == 3 && strcmp(key, "unit") == 0) entry->unit = string;
        } else if (*at == ':') {
            key = string;
            if (depth == 1) section = key;
            if (depth == 1 && strcmp(key, "period") == 0) tank->period = wavetank_number_(at + 1);
        } else if (*at == ',') {
            key = "";
        } else if (*at == '}' || *at == ']') {
            if (--depth < 3) entry = NULL;
        } else if ((*at == '{' || *at == '[') && ++depth == 3) {
            int sensor = strcmp(section, "sensors") == 0;
            int *count = sensor ? &tank->sensor_count : &tank->command_count;
            if (!sensor && strcmp(section, "commands") != 0) continue;
            if (*count == WAVETANK_MAX_SIGNALS)
                return wavetank_fail_(tank, "too many signals: raise WAVETANK_MAX_SIGNALS", "");
            entry = (sensor ? tank->sensor_signals : tank->command_signals) + (*count)++;
            entry->name = entry->unit = "";
        }
    }
    if (depth != 0 || !(tank->period > 0))
        return wavetank_fail_(tank, "the tank's description cannot be read", "");
    return 1;
}

/* ---- The rules ---- */

/* A failure to send is one more lost datagram. */
static inline void wavetank_send_command_(wavetank *tank) {
    send(tank->socket_, (const char *)tank->command_, 24u + 8u * (unsigned)tank->command_count, 0);
}

static inline void wavetank_on_sample_(wavetank *tank) {
    const unsigned char *bytes = tank->datagram_;
    uint32_t run = (uint32_t)wavetank_get_(bytes + 8, 4), step = (uint32_t)wavetank_get_(bytes + 12, 4);
    int new_run = !tank->sampled_ || run > tank->run, i;
    if (new_run || (run == tank->run && step > tank->step)) {
        tank->reset = new_run || (tank->fresh_ && tank->reset);
        tank->sampled_ = tank->fresh_ = 1;
        tank->answered_ = 0;
        tank->run = run;
        tank->step = step;
        tank->time = wavetank_get_double_(bytes + 16);
        for (i = 0; i < tank->sensor_count; i++) tank->sensors[i] = wavetank_get_double_(bytes + 24 + 8 * i);
    } else if (run == tank->run && step == tank->step && tank->answered_) {
        wavetank_send_command_(tank);
    }
}

/* Handles one datagram, and says whether there was one. An error, such as the report that the
 * tank is not listening yet, counts as silence. */
static inline int wavetank_read_(wavetank *tank, int block) {
    long size = wavetank_recv_(tank, block);
    const char *text = (const char *)tank->datagram_ + 24;
    int kind, count;
    if (size < 24 || memcmp(tank->datagram_, "WTK1", 4) != 0) return size >= 0;
    tank->datagram_[size] = 0;
    kind = (int)wavetank_get_(tank->datagram_ + 4, 2);
    count = (int)wavetank_get_(tank->datagram_ + 6, 2);
    if (kind == WAVETANK_DESCRIBE_ && count == 0 && !tank->described_) {
        memcpy(tank->description_, text, (size_t)size - 24 + 1);
        tank->described_ = wavetank_describe_(tank);
    } else if (kind == WAVETANK_SAMPLE_ && tank->described_) {
        if (count == tank->sensor_count && size == 24 + 8L * count) wavetank_on_sample_(tank);
    } else if (kind == WAVETANK_END_ && count == 0) {
        tank->summary = text; /* nothing is read after this, so it stays */
    }
    return 1;
}

static inline int wavetank_connect(wavetank *tank, const char *address, double timeout) {
    static const char hello[24] = {'W', 'T', 'K', '1', 1};
    double began = wavetank_clock_(), next_hello = began;
    memset(tank, 0, sizeof *tank);
    tank->timeout_ = timeout;
    if (!address) address = getenv("WAVETANK_UDP");
    if (!address) return wavetank_fail_(tank, "no tank to talk to: set WAVETANK_UDP to ADDRESS:PORT", "");
    if (!wavetank_dial_(tank, address)) return 0;
    while (!tank->described_ && !tank->summary && !tank->error[0]) {
        double now = wavetank_clock_();
        if (now - began >= timeout) return wavetank_fail_(tank, "no tank answered at ", address);
        if (now >= next_hello) {
            send(tank->socket_, hello, sizeof hello, 0);
            next_hello = now + WAVETANK_HELLO_MS_ / 1000.0;
        }
        wavetank_read_(tank, 1);
    }
    if (tank->summary) return wavetank_fail_(tank, "the run had already ended at ", address);
    return tank->described_;
}

static inline int wavetank_sensor(const wavetank *tank, const char *name) {
    int i;
    for (i = 0; i < tank->sensor_count; i++)
        if (strcmp(tank->sensor_signals[i].name, name) == 0) return i;
    return -1;
}

static inline int wavetank_receive(wavetank *tank) {
    double silent_since = 0;
    int silent = 0;
    if (!tank->described_ || tank->error[0]) return 0;
    while (!tank->fresh_ && !tank->summary) {
        if (wavetank_read_(tank, 1)) {
            silent = 0;
        } else if (!silent) { /* the clock is read only now, to keep an exchange cheap */
            silent = 1;
            silent_since = wavetank_clock_();
        } else if (wavetank_clock_() - silent_since >= tank->timeout_) {
            return wavetank_fail_(tank, "the tank has fallen silent", "");
        }
    }
    while (!tank->summary && wavetank_read_(tank, 0)) continue;
    tank->fresh_ = 0;
    return !tank->summary;
}

static inline void wavetank_send(wavetank *tank, const double *forces) {
    unsigned char *bytes = tank->command_;
    int i;
    memcpy(bytes, "WTK1", 4);
    wavetank_put_(bytes + 4, 2, WAVETANK_COMMAND_);
    wavetank_put_(bytes + 6, 2, (uint64_t)tank->command_count);
    wavetank_put_(bytes + 8, 4, tank->run);
    wavetank_put_(bytes + 12, 4, tank->step);
    wavetank_put_double_(bytes + 16, tank->time);
    for (i = 0; i < tank->command_count; i++) wavetank_put_double_(bytes + 24 + 8 * i, forces[i]);
    tank->answered_ = 1;
    wavetank_send_command_(tank);
}

static inline int wavetank_close(wavetank *tank) {
    if (tank->open_) wavetank_shut_(tank);
    tank->open_ = tank->described_ = 0;
    if (tank->error[0]) fprintf(stderr, "wavetank client: %s\n", tank->error);
    return tank->error[0] ? EXIT_FAILURE : EXIT_SUCCESS;
}

#endif
