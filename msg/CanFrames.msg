# The frames that the bridge heard and sent since its last such message, so that a drive can be decoded again.
std_msgs/Header header
float64[] time_s    # s on the bridge's monotonic clock, one for each frame
uint32[] id
uint8[] flags       # 1: 29-bit ID, 2: CAN FD, 4: bit-rate switch, 8: remote, 16: error, 32: sent by the bridge
uint8[] length      # bytes of each frame
uint8[] data        # all frames' bytes, one after the other
