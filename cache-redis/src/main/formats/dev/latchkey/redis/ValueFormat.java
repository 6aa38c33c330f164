package dev.latchkey.redis;

import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.zip.CRC32;

/**
 * Stored value format 1. {@link Script#STORE} writes the header, and this class the body:
 *
 * <pre>
 * header  "LV", version (1 byte), epoch (8 bytes), stamp and lifetime (a double each)
 * body    count of tags (2 bytes), each tag as text, the codec's bytes, CRC-32 of the body so far
 * </pre>
 */
final class ValueFormat<V> {
  static final int VERSION = 1;

  private static final int LIFETIME_AT = 3 + 8 + Double.BYTES;
  private static final int BODY_AT = LIFETIME_AT + Double.BYTES;

  /** Redis checks each tag at each read, and serves nobody else meanwhile. */
  private static final int MAX_TAGS = 1_024;

  private final ValueCodec<V> codec;
  private final int maxBytes;

  /** A stored value, and the milliseconds that it had to live when it was loaded. */
  record Stored<V>(V value, Set<String> tags, long lifetimeMillis) {}

  ValueFormat(ValueCodec<V> codec, int maxBytes) {
    this.codec = codec;
    this.maxBytes = maxBytes;
  }

  /** Returns the body for a value. */
  byte[] encode(V value, Set<String> tags) throws FormatException {
    if (tags.size() > MAX_TAGS) {
      throw new FormatException("it has more than " + MAX_TAGS + " tags");
    }
    List<byte[]> names = new ArrayList<>(tags.size());
    for (String tag : tags) {
      byte[] name = Fields.utf8(tag);
      if (name.length > MessageFormat.MAX_CHANGE_BYTES) {
        throw new FormatException(
            "a tag takes more than " + MessageFormat.MAX_CHANGE_BYTES + " bytes");
      }
      names.add(name);
    }
    byte[] payload;
    try {
      payload = codec.encode(value);
    } catch (Throwable t) {
      throw failure("encode", t);
    }
    long size = payload.length + names.stream().mapToLong(name -> Short.BYTES + name.length).sum();
    if (size > maxBytes) {
      throw new FormatException(
          "it takes %s bytes, and maximumValueSize is %s".formatted(size, maxBytes));
    }
    ByteBuffer out = ByteBuffer.allocate(Short.BYTES + (int) size + Integer.BYTES);
    out.putShort((short) names.size());
    names.forEach(name -> Fields.putBytes(out, name));
    out.put(payload);
    return out.putInt(checksum(out.array(), 0, out.position())).array();
  }

  /** Reads a header and a body. */
  Stored<V> decode(byte[] bytes) throws FormatException {
    int end = bytes.length - Integer.BYTES;
    if (end < BODY_AT + Short.BYTES || bytes[0] != 'L' || bytes[1] != 'V') {
      throw new FormatException("Latchkey did not write it");
    }
    if (bytes[2] != VERSION) {
      throw new FormatException("it is of format " + Byte.toUnsignedInt(bytes[2]));
    }
    ByteBuffer in = ByteBuffer.wrap(bytes);
    if (in.getInt(end) != checksum(bytes, BODY_AT, end)) {
      throw new FormatException("it is damaged");
    }
    in.limit(end).position(BODY_AT);
    Set<String> tags = new HashSet<>();
    try {
      for (int count = Short.toUnsignedInt(in.getShort()); count > 0; count--) {
        tags.add(Fields.getText(in));
      }
    } catch (BufferUnderflowException e) {
      throw new FormatException("it ends too soon", e);
    }
    try {
      V value = codec.decode(Arrays.copyOfRange(bytes, in.position(), end));
      return new Stored<>(value, tags, (long) in.getDouble(LIFETIME_AT));
    } catch (Throwable t) {
      throw failure("decode", t);
    }
  }

  /** The module's own codecs explain themselves. Another's message may quote the value. */
  private static FormatException failure(String action, Throwable thrown) {
    return thrown.getClass().getName().startsWith("dev.latchkey.redis.spring.")
        ? new FormatException(String.valueOf(thrown.getMessage()), thrown.getCause())
        : new FormatException("its codec failed to " + action + " it", thrown);
  }

  private static int checksum(byte[] bytes, int from, int to) {
    var crc = new CRC32();
    crc.update(bytes, from, to - from);
    return (int) crc.getValue();
  }
}
