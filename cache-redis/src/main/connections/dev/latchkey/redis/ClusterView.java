package dev.latchkey.redis;

import io.lettuce.core.cluster.SlotHash;
import io.lettuce.core.cluster.models.partitions.ClusterPartitionParser;
import io.lettuce.core.cluster.models.partitions.RedisClusterNode;
import io.lettuce.core.cluster.models.partitions.RedisClusterNode.NodeFlag;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * What one node of a Redis Cluster says of itself and the others.
 *
 * @param address where it was asked
 * @param slots how many it serves itself
 * @param healthy the nodes that it knows and does not take for failed, itself included, by id
 */
record ClusterView(
    String address, RedisClusterNode self, int slots, Map<String, RedisClusterNode> healthy) {

  /** Reads the answer to {@code CLUSTER NODES}. */
  static ClusterView parse(String address, String answer) {
    List<RedisClusterNode> nodes = ClusterPartitionParser.parse(answer).getPartitions();
    RedisClusterNode self =
        nodes.stream().filter(node -> node.is(NodeFlag.MYSELF)).findFirst().orElseThrow();
    Map<String, RedisClusterNode> healthy =
        nodes.stream()
            .filter(ClusterView::isHealthy)
            .collect(Collectors.toMap(RedisClusterNode::getNodeId, node -> node));
    return new ClusterView(address, self, self.getSlots().size(), healthy);
  }

  private static boolean isHealthy(RedisClusterNode node) {
    return Stream.of(NodeFlag.FAIL, NodeFlag.EVENTUAL_FAIL, NodeFlag.HANDSHAKE, NodeFlag.NOADDR)
        .noneMatch(node::is);
  }

  String id() {
    return self.getNodeId();
  }

  /** Returns whether messages pass both ways. A node ignores those of one that it does not know. */
  boolean exchangesWith(ClusterView other) {
    return healthy.containsKey(other.id()) && other.healthy.containsKey(id());
  }

  /** Returns whether the nodes that it reaches serve most of the slots. */
  boolean seesMajority() {
    int served = healthy.values().stream().mapToInt(node -> node.getSlots().size()).sum();
    return served > SlotHash.SLOT_COUNT / 2;
  }
}
