package dev.latchkey.redis;

import static dev.latchkey.redis.MessageFormat.MAX_CHANGE_BYTES;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.nio.BufferOverflowException;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * The keys of message format 1, for one cache. Each starts with a letter for its type, so a decoded
 * key equals the original and nothing else: the Integer 1 stays apart from the Long 1.
 */
final class KeyFormat {
  /** Bounds the recursion that a message can ask for. */
  private static final int MAX_DEPTH = 8;

  private final List<KeyCodec<?>> codecs;
  private final EnumTypes enums;

  /** Creates the format for a cache, given a live view of its keys. */
  KeyFormat(List<KeyCodec<?>> codecs, Iterable<?> heldKeys) {
    this.codecs = codecs;
    this.enums = new EnumTypes(heldKeys);
  }

  /** Returns working space for {@link #encode}, for one thread to use again and again. */
  static ByteBuffer newScratch() {
    return ByteBuffer.allocate(MAX_CHANGE_BYTES);
  }

  byte[] encode(Object key, ByteBuffer scratch) throws FormatException {
    try {
      put(scratch.clear(), key, 0);
      byte[] bytes = new byte[scratch.position()];
      scratch.get(0, bytes);
      return bytes;
    } catch (BufferOverflowException e) {
      throw new FormatException("a key takes more than " + MAX_CHANGE_BYTES + " bytes", e);
    }
  }

  private void put(ByteBuffer out, @Nullable Object key, int depth) throws FormatException {
    if (key == null) {
      type(out, 'N');
    } else if (key instanceof String text) {
      Fields.putText(type(out, 'T'), text);
    } else if (key instanceof Integer number) {
      type(out, 'I').putInt(number);
    } else if (key instanceof Long number) {
      type(out, 'J').putLong(number);
    } else if (key instanceof UUID id) {
      Fields.putUuid(type(out, 'U'), id);
    } else if (key instanceof Short number) {
      type(out, 'S').putShort(number);
    } else if (key instanceof Byte number) {
      type(out, 'B').put(number);
    } else if (key instanceof Float number) {
      type(out, 'F').putFloat(number);
    } else if (key instanceof Double number) {
      type(out, 'D').putDouble(number);
    } else if (key instanceof Character character) {
      type(out, 'C').putChar(character);
    } else if (key instanceof Boolean truth) {
      type(out, 'Z').put((byte) (truth ? 1 : 0));
    } else if (key instanceof BigInteger number) {
      Fields.putBytes(type(out, 'G'), number.toByteArray());
    } else if (key instanceof BigDecimal number) {
      Fields.putBytes(type(out, 'M').putInt(number.scale()), number.unscaledValue().toByteArray());
    } else if (SimpleKeys.isOne(key)) {
      @Nullable Object[] parts = SimpleKeys.partsOf(key);
      type(out, 'K').putShort((short) parts.length);
      for (Object part : parts) {
        put(out, part, deeper(depth));
      }
    } else {
      putOther(out, key);
    }
  }

  private void putOther(ByteBuffer out, Object key) throws FormatException {
    for (KeyCodec<?> codec : codecs) {
      if (codec.accepts(key)) {
        Fields.putBytes(Fields.putText(type(out, 'X'), codec.name()), codec.encode(key));
        return;
      }
    }
    if (!(key instanceof Enum<?> constant)) {
      throw new FormatException("there is no KeyCodec for " + key.getClass().getTypeName());
    }
    Fields.putText(Fields.putText(type(out, 'E'), enums.learn(constant)), constant.name());
  }

  private static ByteBuffer type(ByteBuffer out, char letter) {
    return out.put((byte) letter);
  }

  /**
   * Returns the key, or null if it has an enum constant that is not known here. No entry has such a
   * key, but a load under way may.
   */
  @Nullable Object decode(byte[] bytes) throws FormatException {
    ByteBuffer in = ByteBuffer.wrap(bytes);
    try {
      Object key = get(in, 0);
      if (key == null || in.hasRemaining()) {
        throw new FormatException("a key is null or has bytes left over");
      }
      return key;
    } catch (UnknownConstant e) {
      return null;
    } catch (BufferUnderflowException | NumberFormatException e) {
      throw new FormatException("a key ends too soon", e);
    }
  }

  private @Nullable Object get(ByteBuffer in, int depth) throws FormatException, UnknownConstant {
    byte type = in.get();
    return switch (type) {
      case 'N' -> null;
      case 'T' -> Fields.getText(in);
      case 'I' -> in.getInt();
      case 'J' -> in.getLong();
      case 'U' -> Fields.getUuid(in);
      case 'S' -> in.getShort();
      case 'B' -> in.get();
      case 'F' -> in.getFloat();
      case 'D' -> in.getDouble();
      case 'C' -> in.getChar();
      case 'Z' -> in.get() != 0;
      case 'G' -> new BigInteger(Fields.getBytes(in));
      case 'M' -> getDecimal(in);
      case 'K' -> getSimpleKey(in, depth);
      case 'E' -> getConstant(in);
      case 'X' -> codecNamed(Fields.getText(in)).decode(Fields.getBytes(in));
      default -> throw new FormatException("a key is of unknown type " + type);
    };
  }

  private static BigDecimal getDecimal(ByteBuffer in) throws FormatException {
    int scale = in.getInt();
    return new BigDecimal(new BigInteger(Fields.getBytes(in)), scale);
  }

  private Object getSimpleKey(ByteBuffer in, int depth) throws FormatException, UnknownConstant {
    int count = Short.toUnsignedInt(in.getShort());
    if (count > in.remaining()) {
      throw new FormatException("a SimpleKey has more parts than bytes");
    }
    @Nullable Object[] parts = new Object[count];
    for (int i = 0; i < count; i++) {
      parts[i] = get(in, deeper(depth));
    }
    return SimpleKeys.of(parts);
  }

  private Enum<?> getConstant(ByteBuffer in) throws FormatException, UnknownConstant {
    Enum<?> constant = enums.find(Fields.getText(in), Fields.getText(in));
    if (constant == null) {
      throw new UnknownConstant();
    }
    return constant;
  }

  private KeyCodec<?> codecNamed(String name) throws FormatException {
    for (KeyCodec<?> codec : codecs) {
      if (codec.name().equals(name)) {
        return codec;
      }
    }
    throw new FormatException(
        "there is no KeyCodec named '" + name.replaceAll("\\p{Cntrl}", "?") + "'");
  }

  private static int deeper(int depth) throws FormatException {
    if (depth == MAX_DEPTH) {
      throw new FormatException("SimpleKeys are nested more than " + MAX_DEPTH + " deep");
    }
    return depth + 1;
  }

  private static final class UnknownConstant extends Exception {
    private static final long serialVersionUID = 1;

    UnknownConstant() {
      super(null, null, false, false);
    }
  }
}
