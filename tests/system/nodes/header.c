/* The exported header's functions, where ctypes can reach them. */
#include "wavetank_can.h"

const int sample_frames = WTK_SAMPLE_FRAMES, command_frames = WTK_COMMAND_FRAMES, frame_bytes = WTK_FRAME_BYTES;
wtk_receiver receiver;

int pack_sample(const wtk_sample *sample, wtk_frame *frames) { return wtk_pack_sample(sample, frames); }
int pack_command(const wtk_command *command, wtk_frame *frames) { return wtk_pack_command(command, frames); }
int unpack_sample(const wtk_frame *frame, wtk_sample *sample) { return wtk_unpack_sample(frame, sample); }
int unpack_command(const wtk_frame *frame, wtk_command *command) { return wtk_unpack_command(frame, command); }
int receive(const wtk_frame *frame) { return (int)wtk_receive(&receiver, frame); }
int periods(void) { return receiver.periods; }
