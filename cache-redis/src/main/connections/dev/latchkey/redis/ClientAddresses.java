package dev.latchkey.redis;

import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.cluster.RedisClusterClient;
import io.lettuce.core.cluster.models.partitions.RedisClusterNode;
import java.lang.reflect.Field;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Reads the addresses that a client was created with. Lettuce has no accessor for them, and itself
 * tries them in a fixed order, waiting a minute for each one that hangs. Where they cannot be read,
 * the client is left to connect in its own way.
 */
final class ClientAddresses {
  private static final Log.Once UNREADABLE = new Log.Once();

  private ClientAddresses() {}

  /** Returns the address, or null if it is unreadable or a subclass may connect elsewhere. */
  static @Nullable RedisURI of(RedisClient client) {
    return client.getClass() == RedisClient.class
            && read(RedisClient.class, "redisURI", client) instanceof RedisURI uri
        ? uri
        : null;
  }

  static List<RedisURI> seedsOf(RedisClusterClient client) {
    if (read(RedisClusterClient.class, "initialUris", client) instanceof Iterable<?> uris) {
      List<RedisURI> seeds = new ArrayList<>();
      uris.forEach(uri -> seeds.add((RedisURI) uri));
      return seeds;
    }
    return client.getPartitions().stream().map(RedisClusterNode::getUri).toList();
  }

  /** Returns whether the client was created without an address. */
  static boolean hasNone(RedisClient client) {
    RedisURI uri = of(client);
    return uri != null
        && uri.getHost() == null
        && uri.getSocket() == null
        && uri.getSentinels().isEmpty();
  }

  private static @Nullable Object read(Class<?> type, String name, Object client) {
    try {
      Field field = type.getDeclaredField(name);
      field.setAccessible(true);
      return field.get(client);
    } catch (ReflectiveOperationException | RuntimeException e) {
      UNREADABLE.warn(
          "Cannot read the client's addresses in this version of Lettuce. A server that hangs may delay a failover beyond maxStaleness.",
          e);
      return null;
    }
  }
}
