/* From reset to main() on a Cortex-M4F, with no C library. */
#include <stddef.h>

#include "board.h"

#define AIRCR (*(volatile uint32_t *)0xE000ED0C)
#define AIRCR_RESET 0x05FA0004u
#define CPACR (*(volatile uint32_t *)0xE000ED88)
#define CPACR_FPU (0xFu << 20)

extern char data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

int main(void);

/* The compiler calls these two to copy and clear structures. */
void *memcpy(void *to, const void *from, size_t size) {
    for (size_t at = 0; at < size; at++) ((char *)to)[at] = ((const char *)from)[at];
    return to;
}

void *memset(void *to, int byte, size_t size) {
    for (size_t at = 0; at < size; at++) ((char *)to)[at] = (char)byte;
    return to;
}

void board_restart(void) {
    AIRCR = AIRCR_RESET;
    for (;;) __asm__ volatile("dsb");
}

void on_reset(void) {
    CPACR |= CPACR_FPU;
    __asm__ volatile("dsb\n isb" ::: "memory");
    memcpy(data_start, data_image, (size_t)(data_end - data_start));
    memset(bss_start, 0, (size_t)(bss_end - bss_start));
    main();
    board_restart();
}

/* Faults that are not enabled become hard faults. */
__attribute__((section(".vectors"), used)) static const struct {
    void *stack;
    void (*reset)(void), (*nmi)(void), (*hard_fault)(void), (*unused[12])(void);
    void (*uart0_receive)(void);
} vectors = {stack_top, on_reset, board_restart, board_restart, {0}, on_uart_receive};
