package dev.latchkey.redis;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.latchkey.redis.Message.All;
import dev.latchkey.redis.Message.Change;
import dev.latchkey.redis.Message.Changes;
import dev.latchkey.redis.Message.EncodedKey;
import dev.latchkey.redis.Message.Goodbye;
import dev.latchkey.redis.Message.Heartbeat;
import dev.latchkey.redis.Message.Tag;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.zip.CRC32;

/**
 * Message format 1, which docs/protocol.md specifies. Instances of different releases share a
 * channel, so no byte of it may change.
 *
 * <p>A message is read whole before any of it is acted on. The checksum keeps a damaged one from
 * passing for a new instance, whose silence would then be answered by clearing.
 */
final class MessageFormat {
  static final int MAX_BYTES = 65_536;
  static final int MAX_NAME_BYTES = 1_024;

  /** The most that one encoded key or one tag may take. */
  static final int MAX_CHANGE_BYTES = 8_192;

  private static final short MAGIC = ('L' << 8) | 'K';
  private static final byte VERSION = 1;
  private static final int HEADER_BYTES = 28;
  private static final int CHECKSUM_BYTES = 4;

  /** What the changes of one message may take, whatever the cache's name. */
  static final int ROOM_FOR_CHANGES =
      MAX_BYTES - HEADER_BYTES - Short.BYTES - MAX_NAME_BYTES - CHECKSUM_BYTES;

  private static final byte CHANGES = 1;
  private static final byte HEARTBEAT = 2;
  private static final byte GOODBYE = 3;

  private static final byte KEY = 1;
  private static final byte TAG = 2;
  private static final byte ALL = 3;

  private MessageFormat() {}

  /** Returns how many bytes the change takes in a message. */
  static int sizeOf(Change change) {
    if (change instanceof EncodedKey key) {
      return 1 + Short.BYTES + key.bytes().length;
    }
    return change instanceof Tag tag ? 1 + Short.BYTES + tag.name().getBytes(UTF_8).length : 1;
  }

  /** Encodes a message whose names, tags and size have been checked. */
  @SuppressWarnings("ByteBufferBackingArray") // begin() allocates it, to the exact size.
  static byte[] encode(Message message) {
    ByteBuffer out;
    if (message instanceof Changes changes) {
      byte[] name = changes.cache().getBytes(UTF_8);
      int size = changes.changes().stream().mapToInt(MessageFormat::sizeOf).sum();
      out = Fields.putBytes(begin(message, CHANGES, Short.BYTES + name.length + size), name);
      for (Change change : changes.changes()) {
        put(out, change);
      }
    } else if (message instanceof Heartbeat beat) {
      out = begin(message, HEARTBEAT, 2 * Long.BYTES);
      out.putLong(beat.stamp()).putLong(beat.previous());
    } else {
      out = begin(message, GOODBYE, 0);
    }
    return out.putInt(checksum(out.array())).array();
  }

  private static ByteBuffer begin(Message message, byte kind, int bodyBytes) {
    ByteBuffer out = ByteBuffer.allocate(HEADER_BYTES + bodyBytes + CHECKSUM_BYTES);
    out.putShort(MAGIC).put(VERSION).put(kind);
    return Fields.putUuid(out, message.sender()).putLong(message.sequence());
  }

  private static void put(ByteBuffer out, Change change) {
    if (change instanceof EncodedKey key) {
      Fields.putBytes(out.put(KEY), key.bytes());
    } else if (change instanceof Tag tag) {
      Fields.putBytes(out.put(TAG), tag.name().getBytes(UTF_8));
    } else {
      out.put(ALL);
    }
  }

  /** Decodes any bytes at all, in time and space proportional to their length. */
  static Message decode(byte[] bytes) throws FormatException {
    require(bytes.length <= MAX_BYTES, "it is longer than " + MAX_BYTES + " bytes");
    ByteBuffer in = ByteBuffer.wrap(bytes);
    try {
      require(in.getShort() == MAGIC, "it is not a Latchkey message");
      int version = Byte.toUnsignedInt(in.get());
      if (version != VERSION) {
        throw new FormatException("it has format " + version + ", not " + VERSION);
      }
      require(bytes.length >= HEADER_BYTES + CHECKSUM_BYTES, "it ends too soon");
      int end = bytes.length - CHECKSUM_BYTES;
      require(in.getInt(end) == checksum(bytes), "its checksum is wrong");
      Message message = getMessage(in.limit(end));
      require(!in.hasRemaining(), "it has bytes left over");
      return message;
    } catch (BufferUnderflowException e) {
      throw new FormatException("it ends too soon", e);
    }
  }

  private static Message getMessage(ByteBuffer in) throws FormatException {
    byte kind = in.get();
    UUID sender = Fields.getUuid(in);
    long sequence = getCount(in);
    return switch (kind) {
      case CHANGES -> new Changes(sender, sequence, Fields.getText(in), getChanges(in));
      case HEARTBEAT -> new Heartbeat(sender, sequence, getCount(in), getCount(in));
      case GOODBYE -> new Goodbye(sender, sequence);
      default -> throw new FormatException("it is of unknown kind " + kind);
    };
  }

  private static long getCount(ByteBuffer in) throws FormatException {
    long count = in.getLong();
    require(count >= 0, "it has a negative sequence number or stamp");
    return count;
  }

  private static List<Change> getChanges(ByteBuffer in) throws FormatException {
    List<Change> changes = new ArrayList<>();
    do {
      byte kind = in.get();
      changes.add(
          switch (kind) {
            case KEY -> new EncodedKey(Fields.getBytes(in));
            case TAG -> new Tag(Fields.getText(in));
            case ALL -> new All();
            default -> throw new FormatException("it has a change of unknown kind " + kind);
          });
    } while (in.hasRemaining());
    return changes;
  }

  private static int checksum(byte[] message) {
    var crc = new CRC32();
    crc.update(message, 0, message.length - CHECKSUM_BYTES);
    return (int) crc.getValue();
  }

  private static void require(boolean condition, String otherwise) throws FormatException {
    if (!condition) {
      throw new FormatException(otherwise);
    }
  }
}
