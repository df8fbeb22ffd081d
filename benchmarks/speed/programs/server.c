/* A Modbus TCP server that is never the slow party.
 *
 * Usage: server PORTS. It prints the loopback ports that it got, on one line, and answers for
 * any device number. Holding registers 0 to 5 are three int32: a position, the read's serial
 * number, and the monotonic clock in microseconds, modulo 2^31.
 */
#include <arpa/inet.h>
#include <modbus.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

enum { BATCH = 64 };

static int must(int outcome, const char *what) {
    if (outcome < 0) {
        perror(what);
        exit(1);
    }
    return outcome;
}

static void watch(int watched, int descriptor) {
    struct epoll_event event = {.events = EPOLLIN, .data.fd = descriptor};
    must(epoll_ctl(watched, EPOLL_CTL_ADD, descriptor, &event), "epoll_ctl");
}

static int listen_on_loopback(void) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    int listener = must(socket(AF_INET, SOCK_STREAM, 0), "socket"), on = 1;
    /* Accepted sockets inherit this. */
    must(setsockopt(listener, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on), "setsockopt");
    must(bind(listener, (struct sockaddr *)&address, size), "bind");
    must(listen(listener, SOMAXCONN), "listen");
    must(getsockname(listener, (struct sockaddr *)&address, &size), "getsockname");
    printf("%d ", ntohs(address.sin_port));
    return listener;
}

static void put(modbus_mapping_t *map, int address, uint64_t value) {
    map->tab_registers[address] = (value >> 16) & 0x7FFF;
    map->tab_registers[address + 1] = value & 0xFFFF;
}

static void answer(modbus_t *modbus, modbus_mapping_t *map, int client) {
    static uint64_t serial;
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    struct timespec now;
    modbus_set_socket(modbus, client);
    int length = modbus_receive(modbus, request);
    if (length < 0) {
        close(client);
    } else if (length > 0) {
        clock_gettime(CLOCK_MONOTONIC, &now);
        put(map, 0, 123456 + ++serial % 1000);
        put(map, 2, serial);
        put(map, 4, (uint64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000);
        modbus_reply(modbus, request, length, map);
    }
}

int main(int argc, char **argv) {
    modbus_t *modbus = modbus_new_tcp("127.0.0.1", 0);
    modbus_mapping_t *map = modbus_mapping_new(0, 0, 6, 0);
    int watched = must(epoll_create1(0), "epoll_create1"), last_listener = -1;
    signal(SIGPIPE, SIG_IGN);
    for (int ports = argc > 1 ? atoi(argv[1]) : 1; ports > 0; ports--)
        watch(watched, last_listener = listen_on_loopback());
    puts("");
    fflush(stdout);
    for (;;) {
        struct epoll_event events[BATCH];
        int count = epoll_wait(watched, events, BATCH, -1);
        for (int index = 0; index < count; index++) {
            int descriptor = events[index].data.fd;
            /* Listeners were opened first, so they have the lowest numbers. */
            if (descriptor <= last_listener)
                watch(watched, must(accept(descriptor, NULL, NULL), "accept"));
            else
                answer(modbus, map, descriptor);
        }
    }
}
