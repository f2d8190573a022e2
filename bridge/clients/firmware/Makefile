# make        build/firmware.elf, for a Cortex-M4F
# make host   build/firmware-host, the same firmware as a program for this machine
# make check  the acceptance suite against the image under QEMU, with build/junit.xml
WAVETANK ?= wavetank
SCENARIO ?= wavestar-lab
BUILD ?= build
CROSS ?= arm-none-eabi-
# Where careful.h is, unless you have copied it here.
LAW ?= ../c

# Without fused multiply-adds, the board and the host compute the same bits.
FLAGS = -std=c99 -O2 -g -Wall -Wextra -Werror -ffp-contract=off -I$(BUILD) -I$(LAW) $(CFLAGS)
BOARD = -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -ffreestanding -nostdlib -T link.ld
COMMON = main.c slcan.c $(BUILD)/wavetank_can.h $(wildcard *.h $(LAW)/careful.h) Makefile

.PHONY: host check always

$(BUILD)/firmware.elf: $(COMMON) startup.c uart.c link.ld
	$(CROSS)gcc $(FLAGS) $(BOARD) $(filter %.c,$^) -lgcc -o $@

host: $(BUILD)/firmware-host
$(BUILD)/firmware-host: $(COMMON) host.c
	$(CC) $(FLAGS) $(filter %.c,$^) -o $@

# Exported every time, since a built-in scenario is no file whose date make could see.
$(BUILD)/wavetank_can.h: always
	mkdir -p $(BUILD)
	$(WAVETANK) export c-header $(SCENARIO) --out $@

check: $(BUILD)/firmware.elf
	$(WAVETANK) suite acceptance --slcan listen:0 --junit $(BUILD)/junit.xml --force -- ./qemu $<
