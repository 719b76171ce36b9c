/* SHA-256 (FIPS 180-4) and HMAC with a key of 32 bytes, for node.c. Short rather than fast. */
#include <stdint.h>
#include <string.h>

/* The first 32 bits after the point of the square or cube root of a prime, found bit by bit. */
static uint32_t root_fraction(unsigned prime, int power) {
    uint64_t root = 0;
    for (uint64_t bit = 1ull << 35; bit; bit >>= 1) {
        unsigned __int128 raised = 1;
        for (int times = 0; times < power; times++) raised *= root | bit;
        if (raised <= (unsigned __int128)prime << 32 * power) root |= bit;
    }
    return (uint32_t)root;
}

static uint32_t sha_start[8], sha_rounds[64];

static void sha_constants(void) {
    for (unsigned prime = 2, found = 0; found < 64; prime++) {
        unsigned divisor = 2;
        while (prime % divisor) divisor++;
        if (divisor < prime) continue;
        if (found < 8) sha_start[found] = root_fraction(prime, 2);
        sha_rounds[found++] = root_fraction(prime, 3);
    }
}

static uint32_t turn(uint32_t word, int bits) { return word >> bits | word << (32 - bits); }

static void sha_block(uint32_t hash[8], const uint8_t block[64]) {
    uint32_t w[64] = {0}, v[8];
    for (int at = 0; at < 64; at++) w[at / 4] = w[at / 4] << 8 | block[at];
    for (int at = 16; at < 64; at++) {
        uint32_t far = w[at - 15], near = w[at - 2];
        w[at] = w[at - 16] + (turn(far, 7) ^ turn(far, 18) ^ far >> 3) + w[at - 7] +
                (turn(near, 17) ^ turn(near, 19) ^ near >> 10);
    }
    memcpy(v, hash, sizeof v);
    for (int at = 0; at < 64; at++) {
        uint32_t choice = (v[4] & v[5]) ^ (~v[4] & v[6]), majority = (v[0] & v[1]) ^ (v[0] & v[2]) ^ (v[1] & v[2]);
        uint32_t low = v[7] + (turn(v[4], 6) ^ turn(v[4], 11) ^ turn(v[4], 25)) + choice + sha_rounds[at] + w[at];
        uint32_t high = (turn(v[0], 2) ^ turn(v[0], 13) ^ turn(v[0], 22)) + majority;
        memmove(v + 1, v, 7 * sizeof *v);
        v[4] += low, v[0] = low + high;
    }
    for (int at = 0; at < 8; at++) hash[at] += v[at];
}

/* Of `first`, which is one whole block or NULL, followed by `data`. */
static void sha_joined(const uint8_t *first, const uint8_t *data, size_t size, uint8_t digest[32]) {
    uint32_t hash[8];
    uint8_t block[64];
    const uint64_t bits = 8 * ((uint64_t)size + (first ? 64 : 0));
    const size_t padded = (size + 8) / 64 * 64 + 64;
    if (!sha_start[0]) sha_constants();
    memcpy(hash, sha_start, sizeof hash);
    if (first) sha_block(hash, first);
    for (size_t at = 0; at < padded; at++) {
        size_t left = padded - 1 - at;
        block[at % 64] = at < size ? data[at] : at == size ? 0x80 : left < 8 ? bits >> 8 * left : 0;
        if (at % 64 == 63) sha_block(hash, block);
    }
    for (int at = 0; at < 32; at++) digest[at] = hash[at / 4] >> (24 - at % 4 * 8);
}

static void sha256(const void *data, size_t size, uint8_t digest[32]) { sha_joined(NULL, data, size, digest); }

static void hmac_sha256(const uint8_t key[32], const uint8_t *data, size_t size, uint8_t digest[32]) {
    uint8_t pad[64], inner[32];
    for (int at = 0; at < 64; at++) pad[at] = (at < 32 ? key[at] : 0) ^ 0x36;
    sha_joined(pad, data, size, inner);
    for (int at = 0; at < 64; at++) pad[at] ^= 0x36 ^ 0x5c;
    sha_joined(pad, inner, 32, digest);
}
