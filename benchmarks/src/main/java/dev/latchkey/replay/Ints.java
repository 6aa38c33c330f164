package dev.latchkey.replay;

import java.util.Arrays;

/**
 * An array of ints, all zero at first, that grows as it is written. It is held in small chunks, so
 * growing copies nothing and needs no contiguous heap.
 */
final class Ints {
  private static final int CHUNK_BITS = 13;
  private static final int CHUNK_MASK = (1 << CHUNK_BITS) - 1;

  private int[][] chunks = new int[0][];

  int get(int index) {
    int chunk = index >>> CHUNK_BITS;
    return chunk < chunks.length && chunks[chunk] != null ? chunks[chunk][index & CHUNK_MASK] : 0;
  }

  void set(int index, int value) {
    int chunk = index >>> CHUNK_BITS;
    if (chunk >= chunks.length) {
      chunks = Arrays.copyOf(chunks, 2 * chunk + 1);
    }
    if (chunks[chunk] == null) {
      chunks[chunk] = new int[CHUNK_MASK + 1];
    }
    chunks[chunk][index & CHUNK_MASK] = value;
  }
}
