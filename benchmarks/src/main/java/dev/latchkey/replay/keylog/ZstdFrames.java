package dev.latchkey.replay.keylog;

import com.github.luben.zstd.ZstdDecompressCtx;
import com.github.luben.zstd.ZstdException;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;

/** Unpacks zstd. The library's own stream can take a truncated later frame for the file's end. */
final class ZstdFrames extends InputStream {
  private static final int BUFFER_BYTES = 1 << 17;

  private final InputStream file;
  private final ZstdDecompressCtx decoder = new ZstdDecompressCtx();
  private final ByteBuffer packed = ByteBuffer.allocateDirect(BUFFER_BYTES).flip();
  private final ByteBuffer plain = ByteBuffer.allocateDirect(BUFFER_BYTES).flip();
  private boolean betweenFrames = true;

  ZstdFrames(InputStream file) {
    this.file = file;
  }

  @Override
  public int read() throws IOException {
    return fill() ? Byte.toUnsignedInt(plain.get()) : -1;
  }

  @Override
  public int read(byte[] buffer, int offset, int length) throws IOException {
    if (length > 0 && !fill()) {
      return -1;
    }
    int count = Math.min(length, plain.remaining());
    plain.get(buffer, offset, count);
    return count;
  }

  /** Unpacks until there are plain bytes, and returns false at the end of the last frame. */
  private boolean fill() throws IOException {
    while (!plain.hasRemaining()) {
      if (!packed.hasRemaining()) {
        packed.clear().put(file.readNBytes(BUFFER_BYTES)).flip();
      }
      boolean ended = !packed.hasRemaining();
      if (ended && betweenFrames) {
        return false;
      }
      try {
        betweenFrames = decoder.decompressDirectByteBufferStream(plain.clear(), packed);
      } catch (ZstdException damaged) {
        throw new IOException(damaged.getMessage(), damaged);
      }
      if (!plain.flip().hasRemaining() && ended && !betweenFrames) {
        throw new EOFException();
      }
    }
    return true;
  }

  @Override
  public void close() throws IOException {
    decoder.close();
    file.close();
  }
}
