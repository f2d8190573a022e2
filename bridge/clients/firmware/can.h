/* The bus. slcan.c carries it over a UART; write these three for your CAN peripheral instead. */
#ifndef CAN_H
#define CAN_H

#include "wavetank_can.h"

void can_start(void);
void can_receive(wtk_frame *frame); /* waits for a frame whose identifier is of the tank's kind */
void can_send(const wtk_frame *frame);

#endif
