package dev.latchkey.redis;

import io.lettuce.core.RedisClient;
import io.lettuce.core.RedisURI;
import io.lettuce.core.cluster.ClusterClientOptions;
import io.lettuce.core.cluster.RedisClusterClient;
import io.lettuce.core.cluster.SlotHash;
import io.lettuce.core.cluster.models.partitions.RedisClusterNode;
import io.lettuce.core.protocol.CommandType;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Chooses the node of a Redis Cluster to use. A node that was removed or cut off still echoes what
 * it is sent, and may not know of its fate, so only the other nodes can vouch for it.
 *
 * <p>Instances prefer the same node, the owner of the channel's slot. Messages then have one order
 * and need no relay, and that node can say who is connected. A working node is never left for it.
 */
final class ClusterNodes {
  private final RedisClusterClient cluster;
  private final RedisClient client;
  private final Settings settings;
  private final RedisURI model;
  private final Map<String, Server> seeds = new LinkedHashMap<>();
  private final AtomicInteger turn = new AtomicInteger();

  /** The nodes as last seen, since the seeds may be few or gone. */
  private volatile List<Server> members = List.of();

  /** Takes a plain client with the cluster client's options, which can connect to any one node. */
  ClusterNodes(RedisClusterClient cluster, RedisClient client, Settings settings) {
    this.cluster = cluster;
    this.client = client;
    this.settings = settings;
    List<RedisURI> uris = ClientAddresses.seedsOf(cluster);
    this.model = uris.get(0);
    uris.stream()
        .map(uri -> Server.at(client, uri, settings))
        .forEach(seed -> seeds.put(seed.name(), seed));
  }

  boolean isFor(RedisClusterClient other) {
    return Objects.equals(cluster, other);
  }

  /** Returns whether a seed and a member, others each time, vouch for the node. */
  boolean vouchFor(Server node) throws IOException, InterruptedException {
    Map<String, Server> asked = new LinkedHashMap<>(Map.of(node.name(), node));
    int index = turn.getAndIncrement();
    for (Collection<Server> group : List.of(seeds.values(), members)) {
      List<Server> others = group.stream().filter(one -> !one.name().equals(node.name())).toList();
      if (!others.isEmpty()) {
        Server witness = others.get(Math.floorMod(index, others.size()));
        asked.put(witness.name(), witness);
      }
    }
    List<ClusterView> views = ask(asked.values());
    ClusterView own = views.get(0);
    boolean vouched =
        views.size() == asked.size()
            && views.stream().allMatch(view -> view.exchangesWith(own) && view.seesMajority());
    if (vouched) {
      members = membersOf(own);
    }
    return vouched;
  }

  /** Asks every node, and returns the one that exchanges messages with most of the cluster. */
  Server choose(@Nullable Server current) throws IOException, InterruptedException {
    Map<String, Server> asked = new LinkedHashMap<>(seeds);
    members.forEach(member -> asked.putIfAbsent(member.name(), member));
    if (current != null) {
      asked.putIfAbsent(current.name(), current);
    }
    List<ClusterView> views = new ArrayList<>(ask(asked.values()));
    views.addAll(askNewcomers(views, asked));

    int slot = SlotHash.getSlot(settings.channel());
    ClusterView best =
        Collections.max(
            views,
            Comparator.<ClusterView>comparingInt(view -> slotsWith(view, views))
                .thenComparingLong(view -> seedsWith(view, views))
                .thenComparing(view -> current != null && view.address().equals(current.name()))
                .thenComparing(view -> view.self().hasSlot(slot))
                .thenComparing(ClusterView::id)
                // A seed's name may stand for several nodes.
                .thenComparing(view -> !seeds.containsKey(view.address())));
    if (slotsWith(best, views) == 0) {
      throw new IOException("No node that answers is in touch with one that serves slots");
    }
    members = membersOf(best);
    return Objects.requireNonNull(asked.get(best.address()));
  }

  private List<ClusterView> askNewcomers(List<ClusterView> views, Map<String, Server> asked)
      throws InterruptedException {
    List<Server> newcomers = new ArrayList<>();
    for (ClusterView view : views) {
      for (Server member : membersOf(view)) {
        if (asked.putIfAbsent(member.name(), member) == null) {
          newcomers.add(member);
        }
      }
    }
    if (newcomers.isEmpty()) {
      return List.of();
    }
    // With one that is known to answer, so that hung newcomers cost only the grace.
    newcomers.add(Objects.requireNonNull(asked.get(views.get(0).address())));
    try {
      return ask(newcomers);
    } catch (IOException e) {
      return List.of();
    }
  }

  /** Counts each node once, though it may have answered at two addresses. */
  private static int slotsWith(ClusterView node, List<ClusterView> views) {
    Map<String, Integer> slots = new LinkedHashMap<>();
    views.stream().filter(node::exchangesWith).forEach(view -> slots.put(view.id(), view.slots()));
    return slots.values().stream().mapToInt(Integer::intValue).sum();
  }

  /** Tells two whole clusters apart, after the seeds' names were moved from one to the other. */
  private long seedsWith(ClusterView node, List<ClusterView> views) {
    return views.stream()
        .filter(view -> seeds.containsKey(view.address()) && node.exchangesWith(view))
        .count();
  }

  private List<Server> membersOf(ClusterView view) {
    Predicate<RedisClusterNode> allowed =
        cluster.getOptions() instanceof ClusterClientOptions options
            ? options.getNodeFilter()
            : node -> true;
    return view.healthy().values().stream()
        .filter(allowed)
        .map(RedisClusterNode::getUri)
        // A node that has never met another does not know its own address.
        .filter(Objects::nonNull)
        .<Server>map(uri -> Server.at(client, model, uri.getHost(), uri.getPort(), settings))
        .toList();
  }

  private List<ClusterView> ask(Collection<Server> nodes) throws IOException, InterruptedException {
    return Replies.poll(
        List.copyOf(nodes),
        node ->
            node.askText(CommandType.CLUSTER, "NODES")
                .thenApply(answer -> ClusterView.parse(node.server.name(), answer)),
        settings);
  }
}
