package dev.latchkey.redis;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.function.Function;
import java.util.zip.CRC32;

/**
 * The names of one shared cache's keys in Redis. The cache is split into partitions, each within
 * one Cluster slot, so that a script can see a value, its lease and its partition's head at once.
 *
 * <pre>
 * latchkey:{namespace:cache:partition}          the head
 * latchkey:{namespace:cache:partition}:v:KEY    a value
 * latchkey:{namespace:cache:partition}:l:KEY    a lease
 * </pre>
 */
final class Keyspace {
  /** Part of the format: enough to spread over a Cluster, and few enough to clear one by one. */
  static final int PARTITIONS = 16;

  /** Bounds the time for which one script keeps Redis from everybody else. */
  private static final int KEYS_PER_SCRIPT = 256;

  private final byte[][] heads = new byte[PARTITIONS][];

  Keyspace(String namespace, String cache) {
    String stem = "latchkey:{" + escape(namespace) + ":" + escape(cache) + ":";
    Arrays.setAll(heads, partition -> (stem + partition + "}").getBytes(UTF_8));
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
    List<List<T>> groups = new ArrayList<>();
    int[] filling = new int[PARTITIONS];
    Arrays.fill(filling, -1);
    for (T item : items) {
      int partition = partitionOf(keyOf.apply(item));
      if (filling[partition] < 0 || groups.get(filling[partition]).size() == KEYS_PER_SCRIPT) {
        filling[partition] = groups.size();
        groups.add(new ArrayList<>());
      }
      groups.get(filling[partition]).add(item);
    }
    return groups;
  }

  /** Returns a script's keys for a group: the head, then a value and a lease for each key. */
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
