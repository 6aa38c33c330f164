package dev.latchkey.redis;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.util.UUID;

/**
 * The fields that messages and keys are made of. Running off a buffer's end throws the buffer's own
 * unchecked exception, which each format catches once.
 */
final class Fields {
  private Fields() {}

  /** Returns the text in UTF-8, refusing what the JDK would quietly turn into a question mark. */
  static byte[] utf8(String text) throws FormatException {
    byte[] bytes = text.getBytes(UTF_8);
    if (!new String(bytes, UTF_8).equals(text)) {
      throw new FormatException("a string has an unpaired surrogate");
    }
    return bytes;
  }

  /** Writes a two-byte length and the bytes. No buffer here holds more than that length can say. */
  static ByteBuffer putBytes(ByteBuffer out, byte[] bytes) {
    return out.putShort((short) bytes.length).put(bytes);
  }

  static byte[] getBytes(ByteBuffer in) throws FormatException {
    int length = Short.toUnsignedInt(in.getShort());
    if (length > in.remaining()) {
      throw new FormatException("a field is longer than what holds it");
    }
    byte[] bytes = new byte[length];
    in.get(bytes);
    return bytes;
  }

  static ByteBuffer putText(ByteBuffer out, String text) throws FormatException {
    return putBytes(out, utf8(text));
  }

  static String getText(ByteBuffer in) throws FormatException {
    try {
      return UTF_8.newDecoder().decode(ByteBuffer.wrap(getBytes(in))).toString();
    } catch (CharacterCodingException e) {
      throw new FormatException("a string is not UTF-8", e);
    }
  }

  static ByteBuffer putUuid(ByteBuffer out, UUID id) {
    return out.putLong(id.getMostSignificantBits()).putLong(id.getLeastSignificantBits());
  }

  static UUID getUuid(ByteBuffer in) {
    return new UUID(in.getLong(), in.getLong());
  }

  /** Returns the name if it is fit to travel, and otherwise throws. */
  static String checkedName(String name, String what) {
    try {
      int length = utf8(name).length;
      if (length > 0 && length <= MessageFormat.MAX_NAME_BYTES) {
        return name;
      }
      throw new IllegalArgumentException(
          "%s must have 1 to %s bytes in UTF-8, not %s"
              .formatted(what, MessageFormat.MAX_NAME_BYTES, length));
    } catch (FormatException e) {
      throw new IllegalArgumentException(what + " is not valid Unicode", e);
    }
  }
}
