/* UART0 of the MPS2 board, an Arm CMSDK UART. It holds one byte, so an interrupt moves each into a ring. */
#include "board.h"

#define CLOCK_HZ 25000000u
#define BAUD 115200u

typedef struct {
    volatile uint32_t data, state, control, clear_interrupt, divider;
} uart_registers;

#define UART ((uart_registers *)0x40004000)
#define UART_IRQ 0
#define NVIC_ENABLE (*(volatile uint32_t *)0xE000E100)

enum { STATE_TX_FULL = 1, STATE_RX_FULL = 2 };
enum { CONTROL_TX = 1, CONTROL_RX = 2, CONTROL_RX_INTERRUPT = 8 };
enum { INTERRUPT_RX = 2 };

static volatile uint8_t ring[1024];
static volatile uint32_t written, taken;

void uart_start(void) {
    UART->divider = CLOCK_HZ / BAUD;
    UART->control = CONTROL_TX | CONTROL_RX | CONTROL_RX_INTERRUPT;
    (void)UART->data; /* QEMU delivers nothing until this has been read once */
    NVIC_ENABLE = 1u << UART_IRQ;
}

void on_uart_receive(void) {
    UART->clear_interrupt = INTERRUPT_RX;
    while (UART->state & STATE_RX_FULL) {
        uint8_t byte = (uint8_t)UART->data;
        /* A byte with no room spoils one frame, which is then as good as lost. */
        if (written - taken < sizeof ring) ring[written++ % sizeof ring] = byte;
    }
}

uint8_t uart_get(void) {
    while (taken == written) {
        /* With interrupts masked, one that comes after the test still ends the sleep. */
        __asm__ volatile("cpsid i" ::: "memory");
        if (taken == written) __asm__ volatile("wfi");
        __asm__ volatile("cpsie i\n isb" ::: "memory");
    }
    uint8_t byte = ring[taken % sizeof ring];
    taken++;
    return byte;
}

void uart_put(uint8_t byte) {
    while (UART->state & STATE_TX_FULL) {}
    UART->data = byte;
}
