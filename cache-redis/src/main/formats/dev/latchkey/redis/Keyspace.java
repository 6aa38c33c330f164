package dev.latchkey.redis;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.zip.CRC32;

/**
 * The names of one shared cache's keys in Redis. The cache is split into partitions, each within
 * one Cluster slot, so that a script can see a value, its turn and its partition's head at once.
 *
 * <pre>
 * latchkey:{namespace:cache:partition}          the head
 * latchkey:{namespace:cache:partition}:v:KEY    a value
 * latchkey:{namespace:cache:partition}:l:KEY    a turn
 * latchkey:{namespace}:w:THREAD                 a thread that waits while it holds turns
 * latchkey:{namespace}:probe                    never exists
 * </pre>
 */
final class Keyspace {
  /** Part of the format: enough to spread over a Cluster, and few enough to clear one by one. */
  static final int PARTITIONS = 16;

  /** Bounds the time for which one script keeps Redis from everybody else. */
  static final int KEYS_PER_SCRIPT = 64;

  /** Of keys or tags. The one that exceeds it is the script's last. */
  static final int BYTES_PER_SCRIPT = 32 << 10;

  private final byte[][] heads = new byte[PARTITIONS][];

  private final String waiters;

  Keyspace(String namespace, String cache) {
    this.waiters = "latchkey:{" + escape(namespace) + "}:w:";
    String stem = "latchkey:{" + escape(namespace) + ":" + escape(cache) + ":";
    Arrays.setAll(heads, partition -> (stem + partition + "}").getBytes(UTF_8));
  }

  static byte[] probe(String namespace) {
    return ("latchkey:{" + escape(namespace) + "}:probe").getBytes(UTF_8);
  }

  byte[] waiter(int thread) {
    return (waiters + Integer.toHexString(thread)).getBytes(UTF_8);
  }

  private static String escape(String name) {
    return name.replace("%", "%25").replace(":", "%3A").replace("{", "%7B").replace("}", "%7D");
  }

  static int partitionOf(byte[] key) {
    var crc = new CRC32();
    crc.update(key);
    return (int) (crc.getValue() % PARTITIONS);
  }

  /** Splits items into groups that one script can serve. */
  static <T> List<List<T>> groups(Collection<T> items, Function<T, byte[]> keyOf) {
    if (items.size() == 1) {
      return List.of(List.copyOf(items));
    }
    return items.stream()
        .collect(Collectors.groupingBy(item -> partitionOf(keyOf.apply(item))))
        .values()
        .stream()
        .flatMap(partition -> split(partition, keyOf, KEYS_PER_SCRIPT).stream())
        .toList();
  }

  /** Cuts a list into pieces that are bounded by a count and by {@link #BYTES_PER_SCRIPT}. */
  static <T> List<List<T>> split(List<T> items, Function<T, byte[]> bytesOf, int most) {
    List<List<T>> pieces = new ArrayList<>();
    for (int start = 0, end = 0; start < items.size(); start = end) {
      for (int bytes = 0; end < items.size() && end - start < most && bytes < BYTES_PER_SCRIPT; ) {
        bytes += bytesOf.apply(items.get(end++)).length;
      }
      pieces.add(items.subList(start, end));
    }
    return pieces;
  }

  /** Returns a script's keys for a group: the head, then a value and a turn for each key. */
  byte[][] namesOf(List<byte[]> keys) {
    byte[][] names = new byte[1 + 2 * keys.size()][];
    byte[] head = heads[partitionOf(keys.get(0))];
    names[0] = head;
    for (int i = 0; i < keys.size(); i++) {
      names[1 + 2 * i] = name(head, 'v', keys.get(i));
      names[2 + 2 * i] = name(head, 'l', keys.get(i));
    }
    return names;
  }

  /** Returns a script's keys for a whole partition. */
  byte[][] headOf(int partition) {
    return new byte[][] {heads[partition]};
  }

  private static byte[] name(byte[] head, char kind, byte[] key) {
    byte[] name = Arrays.copyOf(head, head.length + 3 + key.length);
    name[head.length] = ':';
    name[head.length + 1] = (byte) kind;
    name[head.length + 2] = ':';
    System.arraycopy(key, 0, name, head.length + 3, key.length);
    return name;
  }
}
