package dev.latchkey.redis;

import static dev.latchkey.redis.MessageFormat.MAX_CHANGE_BYTES;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.nio.BufferOverflowException;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.time.DateTimeException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/**
 * The keys of message format 1, for one cache. Each starts with a letter for its type, so a decoded
 * key equals the original and nothing else: the Integer 1 stays apart from the Long 1. Any thread
 * may encode or decode.
 */
final class KeyFormat {
  /** Bounds the recursion that a message can ask for. */
  static final int MAX_DEPTH = 8;

  /** Room for most keys. A longer one is encoded again, with all the room that is allowed. */
  private static final int USUAL_BYTES = 256;

  private final List<KeyCodec<?>> codecs;
  private final KeyTypes types;

  /** Creates the format for a cache, given a live view of its keys. */
  KeyFormat(List<KeyCodec<?>> codecs, Iterable<?> heldKeys) {
    this.codecs = codecs;
    this.types = new KeyTypes(heldKeys);
  }

  /** Returns true for the commonest keys that can wait to be encoded. */
  static boolean isImmutable(Object key) {
    return key instanceof String
        || key instanceof Long
        || key instanceof Integer
        || key instanceof UUID;
  }

  byte[] encode(Object key) throws FormatException {
    try {
      try {
        return encode(key, USUAL_BYTES);
      } catch (BufferOverflowException e) {
        return encode(key, MAX_CHANGE_BYTES);
      }
    } catch (BufferOverflowException e) {
      throw new FormatException("a key takes more than " + MAX_CHANGE_BYTES + " bytes", e);
    } catch (RuntimeException | Error e) {
      throw new FormatException("its key threw", e);
    }
  }

  private byte[] encode(Object key, int room) throws FormatException {
    byte[] bytes = new byte[room];
    ByteBuffer out = ByteBuffer.wrap(bytes);
    put(out, key, 0);
    return Arrays.copyOf(bytes, out.position());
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
      putParts(type(out, 'K'), SimpleKeys.partsOf(key), depth);
    } else {
      putOther(out, key, depth);
    }
  }

  /** Codecs come first, since a peer may know a type by its codec alone. */
  private void putOther(ByteBuffer out, Object key, int depth) throws FormatException {
    for (KeyCodec<?> codec : codecs) {
      if (codec.accepts(key)) {
        Fields.putBytes(Fields.putText(type(out, 'X'), codec.name()), codec.encode(key));
        return;
      }
    }
    if (key instanceof Enum<?> constant) {
      Fields.putText(Fields.putText(type(out, 'E'), types.learn(constant)), constant.name());
    } else if (key instanceof Record record) {
      RecordType shape = types.learn(record);
      putParts(Fields.putText(type(out, 'R'), shape.name()), shape.checkedPartsOf(record), depth);
    } else if (key instanceof List<?> list) {
      putParts(type(out, 'L'), list.toArray(), depth);
    } else if (!TimeKeys.put(type(out, 'W'), key)) {
      throw new FormatException("there is no KeyCodec for " + key.getClass().getTypeName());
    }
  }

  private void putParts(ByteBuffer out, @Nullable Object[] parts, int depth)
      throws FormatException {
    out.putShort((short) parts.length);
    for (Object part : parts) {
      put(out, part, deeper(depth));
    }
  }

  private static ByteBuffer type(ByteBuffer out, char letter) {
    return out.put((byte) letter);
  }

  /**
   * Returns the key, or null if it has a record type or an enum constant that is not known here. No
   * entry has such a key, but a load under way may.
   */
  @Nullable Object decode(byte[] bytes) throws FormatException {
    ByteBuffer in = ByteBuffer.wrap(bytes);
    try {
      Object key = get(in, 0);
      if (key == null || in.hasRemaining()) {
        throw new FormatException("a key is null or has bytes left over");
      }
      return key;
    } catch (UnknownType e) {
      return null;
    } catch (BufferUnderflowException | NumberFormatException e) {
      throw new FormatException("a key ends too soon", e);
    } catch (DateTimeException | ArithmeticException e) {
      throw new FormatException("a key has a date or time that is not valid here", e);
    }
  }

  /** Returns the name of the record or enum for whose lack the key cannot be read, or null. */
  @Nullable String unknownTypeIn(byte[] bytes) {
    try {
      get(ByteBuffer.wrap(bytes), 0);
      return null;
    } catch (UnknownType e) {
      return e.getMessage();
    } catch (FormatException | RuntimeException e) {
      return null;
    }
  }

  private @Nullable Object get(ByteBuffer in, int depth) throws FormatException, UnknownType {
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
      case 'K' -> SimpleKeys.of(getParts(in, depth));
      case 'L' -> new ArrayList<>(Arrays.asList(getParts(in, depth)));
      case 'R' -> getRecord(in, depth);
      case 'W' -> TimeKeys.get(in);
      case 'E' -> getConstant(in);
      case 'X' -> codecNamed(Fields.getText(in)).decode(Fields.getBytes(in));
      default -> throw new FormatException("a key is of unknown type " + type);
    };
  }

  private static BigDecimal getDecimal(ByteBuffer in) throws FormatException {
    int scale = in.getInt();
    return new BigDecimal(new BigInteger(Fields.getBytes(in)), scale);
  }

  private Object getRecord(ByteBuffer in, int depth) throws FormatException, UnknownType {
    String name = Fields.getText(in);
    RecordType shape = types.findRecord(name);
    if (shape == null) {
      throw new UnknownType(name);
    }
    return shape.create(getParts(in, depth));
  }

  private @Nullable Object[] getParts(ByteBuffer in, int depth)
      throws FormatException, UnknownType {
    int count = Short.toUnsignedInt(in.getShort());
    if (count > in.remaining()) {
      throw new FormatException("a key has more parts than bytes");
    }
    @Nullable Object[] parts = new Object[count];
    for (int i = 0; i < count; i++) {
      parts[i] = get(in, deeper(depth));
    }
    return parts;
  }

  private Enum<?> getConstant(ByteBuffer in) throws FormatException, UnknownType {
    String type = Fields.getText(in);
    Enum<?> constant = types.findConstant(type, Fields.getText(in));
    if (constant == null) {
      throw new UnknownType(type);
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
      throw new FormatException("keys are nested more than " + MAX_DEPTH + " deep");
    }
    return depth + 1;
  }

  private static final class UnknownType extends Exception {
    private static final long serialVersionUID = 1;

    UnknownType(String name) {
      super(name, null, false, false);
    }
  }
}
