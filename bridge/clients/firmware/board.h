/* All that the firmware asks of its board. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

/* startup.c */
void board_restart(void) __attribute__((noreturn));

/* uart.c */
void uart_start(void);
void uart_put(uint8_t byte);
uint8_t uart_get(void); /* sleeps until there is a byte */
void on_uart_receive(void);

#endif
