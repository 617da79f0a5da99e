"""What all readers share: loading and unpacking, decoding text and numbers, options, messages and memory limits."""
