/* A track circuit, written from docs/wire-format.md alone. It needs POSIX and no library.
 *
 *   node vectors ID SECRET CONFIG_JSON CALLER_NONCE LISTENER_NONCE    prints the page's test vectors
 *   node run ID KEY CONFIG_HASH PORT                                  calls a listener on loopback
 *
 * While it runs, "o" on standard input occupies the track and "c" clears it.
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "sha256.h"

#ifndef CLOCK_BOOTTIME
#define CLOCK_BOOTTIME CLOCK_MONOTONIC
#endif

enum { HELLO = 1, WELCOME, OPEN, STATE, POLL, CLOSE };
enum { HEADER = 46, TAG = 16, MOST = 1024, HEARTBEAT_MS = 250, MAX_AGE_MS = 1000 };

typedef struct { uint8_t at[MOST]; size_t size; } Bytes;
typedef struct { const uint8_t *at, *end; } Cursor;

static struct {
    enum { CALLING, OPENING, UP } state;
    uint8_t key[32], config[16], own[8], peer[8], connection[16];
    uint32_t sequence, heard_sequence, heard_timestamp, heard_echo, sent_at;
    uint32_t order, occupations;
    bool occupied, owed;
    int socket;
} node;

static void fail(const char *why) { fprintf(stderr, "%s\n", why); exit(1); }

static void put(Bytes *to, const void *data, size_t size) {
    if (to->size + size > MOST) fail("too long");
    memcpy(to->at + to->size, data, size);
    to->size += size;
}

static void put_byte(Bytes *to, uint8_t byte) { put(to, &byte, 1); }
static void put_word(Bytes *to, uint32_t word) { word = htonl(word); put(to, &word, 4); }

static uint64_t number_at(const uint8_t *at, size_t size) {
    uint64_t number = 0;
    while (size--) number = number << 8 | *at++;
    return number;
}

/* MessagePack */

static void put_text(Bytes *to, const char *text) { put_byte(to, 0xa0 | strlen(text)); put(to, text, strlen(text)); }

static void put_integer(Bytes *to, uint32_t value) {
    if (value < 128) { put_byte(to, value); return; }
    put_byte(to, 0xce);
    put_word(to, value);
}

typedef struct { enum { BAD, OTHER, INTEGER, TEXT, BINARY, LIST, MAP } type; uint64_t value; const uint8_t *data; } Item;

/* Reads one head. `value` is the number, the length or the count. */
static Item take(Cursor *in) {
    static const struct { uint8_t first, last, type, width; } wide[] = {
        {0xc4, 0xc6, BINARY, 1}, {0xca, 0xcb, OTHER, 4}, {0xcc, 0xcf, INTEGER, 1}, {0xd0, 0xd3, OTHER, 1},
        {0xd9, 0xdb, TEXT, 1},   {0xdc, 0xdd, LIST, 2},  {0xde, 0xdf, MAP, 2},
    };
    const Item bad = {BAD, 0, NULL};
    Item item = bad;
    if (in->at >= in->end) return bad;
    uint8_t head = *in->at++;
    if (head < 0x80) item = (Item){INTEGER, head, NULL};
    else if (head < 0xa0) item = (Item){head < 0x90 ? MAP : LIST, head & 15, NULL};
    else if (head < 0xc0) item = (Item){TEXT, head & 31, NULL};
    else if (head == 0xc0 || head == 0xc2 || head == 0xc3 || head >= 0xe0) item.type = OTHER;
    for (size_t row = 0; row < sizeof wide / sizeof *wide; row++) {
        if (head < wide[row].first || head > wide[row].last) continue;
        size_t width = (size_t)wide[row].width << (head - wide[row].first);
        if (width > (size_t)(in->end - in->at)) return bad;
        item = (Item){wide[row].type, number_at(in->at, width), NULL};
        in->at += width;
    }
    if (item.type == TEXT || item.type == BINARY) {
        if (item.value > (size_t)(in->end - in->at)) return bad;
        item.data = in->at;
        in->at += item.value;
    }
    return item;
}

static bool pass_over(Cursor *in) {
    for (uint64_t left = 1; left; left--) {
        Item item = take(in);
        if (item.type == BAD) return false;
        left += item.type == MAP ? 2 * item.value : item.type == LIST ? item.value : 0;
    }
    return true;
}

/* False if the body is not one map. Leaves `found` alone if the key is absent. */
static bool find(Cursor in, const char *key, Item *found) {
    Item map = take(&in);
    for (uint64_t left = map.value; map.type == MAP && left; left--) {
        Item name = take(&in);
        Cursor value = in;
        if (name.type != TEXT || !pass_over(&in)) return false;
        if (name.value == strlen(key) && !memcmp(name.data, key, name.value)) *found = take(&value);
    }
    return map.type == MAP && in.at == in.end;
}

static void put_status(Bytes *to) {
    put_byte(to, 0x83);
    put_text(to, "order"), put_integer(to, node.order);
    put_text(to, "track"), put_text(to, node.occupied ? "occupied" : "clear");
    put_text(to, "occupations"), put_integer(to, node.occupations);
}

static void put_greeting(Bytes *to) {
    put_byte(to, 0x83);
    put_text(to, "config"), put(to, "\xc4\x10", 2), put(to, node.config, 16);
    put_text(to, "about"), put_byte(to, 0x80);
    put_text(to, "state");
}

/* Frames */

static Bytes seal(uint8_t kind, bool own, uint32_t sequence, uint32_t timestamp, uint32_t echo, const Bytes *body) {
    Bytes frame = {.size = 0};
    uint8_t tag[32];
    put_byte(&frame, 1), put_byte(&frame, kind);
    put(&frame, own ? node.own : node.peer, 8), put(&frame, own ? node.peer : node.own, 8);
    put(&frame, node.connection, 16);
    put_word(&frame, sequence), put_word(&frame, timestamp), put_word(&frame, echo);
    put(&frame, body->at, body->size);
    hmac_sha256(node.key, frame.at, frame.size, tag);
    put(&frame, tag, TAG);
    return frame;
}

static void (*transmit)(const Bytes *frame);
static void (*draw_nonce)(void);

static void send_frame(uint8_t kind, uint32_t now) {
    Bytes body = {.size = 0};
    if (kind == OPEN) put_greeting(&body);
    if (kind != HELLO && kind != CLOSE) put_status(&body);
    Bytes frame = seal(kind, true, ++node.sequence, now, kind == HELLO ? 0 : node.heard_timestamp, &body);
    transmit(&frame);
    node.sent_at = now, node.owed = false;
}

/* The caller's state machine */

static void close_link(void) {
    node.state = CALLING, node.order = 0;
    memset(node.connection, 0, 16);
    draw_nonce();
}

static void expire(uint32_t now) {
    if (node.state == CALLING || now - node.heard_echo < MAX_AGE_MS) return;
    send_frame(CLOSE, now);
    close_link();
}

static bool authentic(const Bytes *frame) {
    uint8_t tag[32], differs = 0;
    if (frame->size < HEADER + TAG) return false;
    if (memcmp(frame->at + 2, node.peer, 8) || memcmp(frame->at + 10, node.own, 8)) return false;
    hmac_sha256(node.key, frame->at, frame->size - TAG, tag);
    for (int index = 0; index < TAG; index++) differs |= tag[index] ^ frame->at[frame->size - TAG + index];
    return !differs && frame->at[0] == 1;
}

static void receive(const Bytes *frame, uint32_t now) {
    expire(now);
    if (!authentic(frame)) return;
    const uint8_t kind = frame->at[1], *connection = frame->at + 18;
    const uint32_t sequence = number_at(frame->at + 34, 4), echo = number_at(frame->at + 42, 4);
    const bool fresh = now - echo < MAX_AGE_MS;
    const Cursor body = {frame->at + HEADER, frame->at + frame->size - TAG};
    Item item = {INTEGER, 0, NULL};
    bool mismatch = false;
    if (node.state == CALLING) {
        if (kind != WELCOME || memcmp(connection, node.connection, 8) || !fresh) return;
        if (!find(body, "config", &item) || item.type != BINARY) return;
        mismatch = item.value != 16 || memcmp(item.data, node.config, 16);
        memcpy(node.connection, connection, 16);
        node.state = OPENING, node.owed = true;
    } else {
        if (memcmp(connection, node.connection, 16) || (int32_t)(sequence - node.heard_sequence) <= 0) return;
        if (kind == CLOSE) { close_link(); return; }
        if (!fresh || (kind != STATE && kind != POLL) || !find(body, "order", &item) || item.type != INTEGER) return;
        node.owed |= kind == POLL || item.value != node.order;
        node.state = UP, node.order = item.value;
    }
    node.heard_sequence = sequence, node.heard_timestamp = number_at(frame->at + 38, 4), node.heard_echo = echo;
    if (mismatch) send_frame(OPEN, now), close_link();
}

static void pace(uint32_t now) {
    expire(now);
    const uint32_t idle = now - node.sent_at;
    if (node.state == CALLING) {
        if (idle >= HEARTBEAT_MS) send_frame(HELLO, now);
        return;
    }
    const bool overdue = now - node.heard_echo >= HEARTBEAT_MS * 22 / 10;
    if (node.owed || idle >= (overdue ? HEARTBEAT_MS / 5 : HEARTBEAT_MS * 12 / 10))
        send_frame(node.state == OPENING ? OPEN : overdue && !node.owed ? POLL : STATE, now);
}

static void read_relay(bool occupied) {
    node.occupations += occupied && !node.occupied;
    node.owed |= occupied != node.occupied;
    node.occupied = occupied;
}

/* ZeroMQ, without the library */

static void write_all(const void *data, size_t size) {
    if (write(node.socket, data, size) != (ssize_t)size) fail("cannot write");
}

static void read_all(int from, uint8_t *to, size_t size) {
    for (ssize_t got; size; to += got, size -= got)
        if ((got = read(from, to, size)) <= 0) fail("cannot read");
}

static void transmit_by_zmtp(const Bytes *frame) {
    Bytes item = {.size = 0};
    if (frame->size > 255) put_byte(&item, 2), put_word(&item, 0), put_word(&item, frame->size);
    else put_byte(&item, 0), put_byte(&item, frame->size);
    put(&item, frame->at, frame->size);
    write_all(item.at, item.size);
}

static bool read_item(Bytes *item) {
    uint8_t flags, length[8];
    read_all(node.socket, &flags, 1);
    read_all(node.socket, length, flags & 2 ? 8 : 1);
    if ((item->size = number_at(length, flags & 2 ? 8 : 1)) > MOST) fail("too long");
    read_all(node.socket, item->at, item->size);
    return !(flags & 4);
}

static void dial(int port) {
    struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    uint8_t greeting[64] = {0xff, [9] = 0x7f, 3, 0, 'N', 'U', 'L', 'L'};
    node.socket = socket(AF_INET, SOCK_STREAM, 0);
    setsockopt(node.socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    if (connect(node.socket, (struct sockaddr *)&to, sizeof to)) fail("cannot connect");
    write_all(greeting, 64);
    read_all(node.socket, greeting, 64);
    write_all("\x04\x1c\x05" "READY" "\x0b" "Socket-Type" "\0\0\0\x06" "DEALER", 30);
}

static uint32_t clock_ms(void) {
    struct timespec time;
    clock_gettime(CLOCK_BOOTTIME, &time);
    return (uint64_t)time.tv_sec * 1000 + time.tv_nsec / 1000000;
}

static void draw_from_the_system(void) {
    if (getentropy(node.connection, 8)) fail("no random bytes");
}

static void from_hex(const char *hex, uint8_t *to, size_t size) {
    while (size--) if (sscanf(hex + 2 * size, "%2hhx", to + size) != 1) fail("not hex");
}

static int run(char **given) {
    from_hex(given[0], node.key, 32), from_hex(given[1], node.config, 16);
    transmit = transmit_by_zmtp, draw_nonce = draw_from_the_system;
    dial(atoi(given[2]));
    close_link();
    for (;;) {
        struct pollfd watched[] = {{node.socket, POLLIN, 0}, {STDIN_FILENO, POLLIN, 0}};
        Bytes frame;
        char key;
        pace(clock_ms());
        poll(watched, 2, 10);
        if (watched[0].revents && read_item(&frame)) receive(&frame, clock_ms());
        if (!watched[1].revents) continue;
        if (read(STDIN_FILENO, &key, 1) != 1) return 0;
        read_relay(key != 'c');
    }
}

/* The test vectors. The caller's frames come from the state machine above. */

static void show(const char *name, const uint8_t *data, size_t size) {
    printf("%s ", name);
    while (size--) printf("%02x", *data++);
    printf("\n");
}

static void transmit_by_showing(const Bytes *frame) {
    static const char *names[] = {"", "hello", "welcome", "open", "state", "poll", "close"};
    show(names[frame->at[1]], frame->at, frame->size);
}

static void keep_nonce(void) {}

static int vectors(const char *id, char **given) {
    uint8_t secret[32], digest[32];
    Bytes purpose = {.size = 0}, greeting = {.size = 0}, order = {.size = 0};
    transmit = transmit_by_showing, draw_nonce = keep_nonce;
    from_hex(given[0], secret, 32), from_hex(given[2], node.connection, 8);
    put(&purpose, "blockpost link key", 19), put(&purpose, id, strlen(id) + 1), put(&purpose, "interlocking", 12);
    hmac_sha256(secret, purpose.at, purpose.size, node.key);
    sha256(given[1], strlen(given[1]), digest), memcpy(node.config, digest, 16);
    show("caller_address", node.own, 8), show("listener_address", node.peer, 8);
    show("key", node.key, 32), show("config_hash", node.config, 16);

    pace(4294967290u);
    from_hex(given[3], node.connection + 8, 8);
    put_greeting(&greeting), put_byte(&greeting, 0xc0);
    Bytes welcome = seal(WELCOME, false, 1, 1002, 4294967290u, &greeting);
    transmit(&welcome), receive(&welcome, 4294967294u), pace(4294967294u);
    put_byte(&order, 0x81), put_text(&order, "order"), put_integer(&order, 1);
    Bytes poll = seal(POLL, false, 2, 1006, 4294967294u, &order);
    transmit(&poll), receive(&poll, 2), read_relay(true), pace(2);
    expire(997), expire(998);
    return 0;
}

int main(int count, char **given) {
    uint8_t digest[32];
    if (count < 6) fail("usage: see the top of node.c");
    sha256(given[2], strlen(given[2]), digest), memcpy(node.own, digest, 8);
    sha256("interlocking", 12, digest), memcpy(node.peer, digest, 8);
    return count == 7 && !strcmp(given[1], "vectors") ? vectors(given[2], given + 3) : run(given + 3);
}
