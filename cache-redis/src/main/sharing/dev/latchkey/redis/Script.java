package dev.latchkey.redis;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.lettuce.core.codec.Base16;

/**
 * All that the shared level does in Redis. Each script is atomic, touches only the keys that it is
 * given by {@link Keyspace}, and may safely run twice. A turn is the lease of Nishtala and others,
 * "Scaling Memcache at Facebook" (NSDI 2013).
 *
 * <p>A partition's head is one sorted set. Its members, by rising score:
 *
 * <pre>
 * =EPOCH   8 bytes, scored -1. Values and turns count only while they carry them, so deleting
 *          the head clears the partition, and so does Redis if it evicts the head. Half are random.
 *          Half are the time, or a script that Lettuce repeats could bring a cleared epoch back.
 * floor    the latest invalidation of a tag that has been forgotten, or 0
 * #TAG     the latest invalidation of that tag: the server's time in microseconds, always rising
 * </pre>
 *
 * <p>A turn, and then its value, is stamped with the head's highest score when the turn was given.
 * The value is outdated once one of its tags, or the floor if it has tags, scores higher. A turn is
 * a {@link Token}, the epoch, and then its stamp and starting time as doubles. Half a microsecond
 * is added to that time if the turn before had nothing to share. Whatever key Redis loses, less is
 * served and never more.
 *
 * <p>Some proxies accept a key only as {@code KEYS[n]} with a literal number. So no script loops
 * over its keys: the part for each key is written out {@link Keyspace#KEYS_PER_SCRIPT} times.
 */
enum Script {
  /**
   * Gives a value or a turn for each key. Arguments: a token; the turn's term; 1 if the caller has
   * been waiting; and for each key the age from which a value is too old, and nothing or a {@link
   * #rejection}. Times are in milliseconds. The reply has three items a key:
   *
   * <pre>
   * 0  nothing             1 if a value is there    it is the caller's turn
   * 1  the value           its time left
   * 2  the holder's token  1 if the last had none
   * 3  nothing             0                        the awaited turn had nothing to share
   * </pre>
   *
   * <p>It leaves out the rest of the keys once the values exceed {@link #REPLY_BYTES}. It fails on
   * a server that refuses writes, since that refuses removals too.
   */
  CLAIM(
      """
      local reply, size, replaces, granted, start, newTurn = {}, 0
      local function answer(i, code, data, number)
        reply[3 * i - 2], reply[3 * i - 1], reply[3 * i] = code, data, number
        return true
      end
      local function found(i, value, left)
        replaces = 0
        if not value then return false end
        if type(value) == 'table' then value = '' end
        local tooOld, age = tonumber(ARGV[2 + 2 * i]), 0
        if #value >= 29 and string.sub(value, 1, 3) == 'LV\\1' then
          local epoch, stamp, lifetime, tags = struct.unpack('>c8ddI2', value, 4)
          if left <= 0 or not current(epoch) or (tags > 0 and outdated(value, 28, stamp)) then
            return false
          end
          age = math.max(0, lifetime - left)
        end
        replaces = 1
        if not (age < tooOld) or ARGV[3 + 2 * i] == '!' .. string.sub(value, -4) then return false end
        size = size + #value
        return answer(i, 1, value, left)
      end
      local function taken(i, held)
        if held == 'unshared' and ARGV[3] == '1' then return answer(i, 3, '', 0) end
        local holder, _, _, began = turn(held)
        if holder and holder ~= ARGV[1] then
          return answer(i, 2, holder, began % 1 == 0.5 and 1 or 0)
        end
        if not granted then
          start = micros()
          local epoch = headEpoch()
          if not epoch then
            epoch = struct.pack('>I4', start % 2 ^ 32) .. string.sub(ARGV[1], 13)
            if redis.call('EXISTS', KEYS[1]) == 1 then redis.call('DEL', KEYS[1]) end
            redis.call('ZADD', KEYS[1], -1, '=' .. epoch, 0, 'floor')
          end
          keepHead(ARGV[2])
          granted = ARGV[1] .. epoch .. struct.pack('>d', highest())
        end
        newTurn = granted .. struct.pack('>d', held == 'unshared' and start + 0.5 or start)
        answer(i, 0, '', replaces)
        return false
      end
      """,
      """
      local value = redis.pcall('GET', @value)
      if not found(@i, value, value and redis.call('PTTL', @value))
          and not taken(@i, redis.pcall('GET', @turn)) then
        redis.call('SET', @turn, newTurn, 'PX', ARGV[2])
      end
      if size > @replyBytes then break end
      """,
      """
      if not granted then
        local write = redis.pcall('ZREMRANGEBYRANK', KEYS[1], 1, 0)
        if type(write) == 'table' and not string.find(write.err, 'WRONGTYPE') then return write end
      end
      return reply
      """),

  /**
   * Ends a turn and stores its value, unless it is void or a tag has outdated it. Arguments: the
   * token, how long the load took, the lifetime, and the body. The lifetime counts from the end of
   * the load, however late this arrives. Replies 1 if it stored.
   */
  STORE(
      """
      local holder, epoch, stamp, began = turn(redis.pcall('GET', KEYS[3]))
      if holder ~= ARGV[1] then return {0} end
      local lifetime = tonumber(ARGV[3])
      local late = math.max(0, math.ceil((micros() - began) / 1000) - tonumber(ARGV[2]))
      if late >= lifetime or outdated(ARGV[4], 1, stamp) then
        redis.call('DEL', KEYS[2], KEYS[3])
        return {0}
      end
      redis.call('SET', KEYS[2], 'LV\\1' .. epoch .. struct.pack('>dd', stamp, lifetime) .. ARGV[4],
          'PX', lifetime - late)
      redis.call('DEL', KEYS[3])
      keepHead(ARGV[3])
      return {1}
      """),

  /** Prolongs turns. Arguments: the term, of which 0 ends them, and the token of each. */
  RENEW(
      "local held = false\n",
      """
      if turn(redis.pcall('GET', @turn)) == ARGV[1 + @i] then
        held = redis.call('PEXPIRE', @turn, ARGV[1])
      end
      """,
      """
      if held and ARGV[1] ~= '0' then keepHead(ARGV[1]) end
      return {1}
      """),

  /**
   * Ends a turn that has no value to store. Arguments: the token, and 1 if another holder would
   * have none either. Those who wait are then told to load for themselves.
   */
  RELEASE(
      """
      if turn(redis.pcall('GET', KEYS[3])) ~= ARGV[1] then return {0} end
      redis.call('DEL', KEYS[3])
      if ARGV[2] == '1' then redis.pcall('SET', KEYS[3], 'unshared', 'PX', 3000) end
      return {1}
      """),

  /**
   * Notes for three seconds that the thread of the first key waits while it holds turns. Replies 1
   * if that of the second key does too. Given one key, it takes the note back.
   */
  WAIT(
      """
      if #KEYS == 1 then return {redis.call('DEL', KEYS[1])} end
      redis.call('SET', KEYS[1], '', 'PX', 3000)
      return {redis.call('EXISTS', KEYS[2])}
      """),

  /** Removes values and voids their turns. */
  REMOVE("", "redis.call('UNLINK', @value, @turn)\n", "return {1}\n"),

  /** Voids all the values and turns of a partition. */
  CLEAR("return {redis.call('UNLINK', KEYS[1])}\n"),

  /**
   * Outdates the values that have any of some tags, and the loads that will turn out to. Arguments:
   * for how many milliseconds and up to how many tags are remembered, and then the tags. A server
   * that is too full to note them clears the partition.
   */
  REMOVE_TAGS(
      """
      if not headEpoch() then return {1} end
      local now = micros()
      local stamp, members = string.format('%.0f', math.max(now, highest() + 1)), {}
      for i = 3, #ARGV do
        members[2 * i - 5], members[2 * i - 4] = stamp, '#' .. ARGV[i]
      end
      if type(redis.pcall('ZADD', KEYS[1], unpack(members))) == 'table' then
        redis.call('UNLINK', KEYS[1])
        return {1}
      end
      local old = redis.call('ZCOUNT', KEYS[1], 0, now - 1000 * tonumber(ARGV[1])) - 1
      local excess = math.max(old, redis.call('ZCARD', KEYS[1]) - 2 - tonumber(ARGV[2]))
      if excess > 0 then
        local floor = redis.call('ZRANGE', KEYS[1], 1 + excess, 1 + excess, 'WITHSCORES')[2]
        redis.call('ZREMRANGEBYRANK', KEYS[1], 1, 1 + excess)
        redis.call('ZADD', KEYS[1], floor, 'floor')
      end
      return {1}
      """);

  /** Redis holds a reply in memory until it is sent, and copies it twice on the way. */
  static final int REPLY_BYTES = 256 << 10;

  /** What every script begins with. A key of the wrong type counts as missing. */
  private static final String PRELUDE =
      """
      local function current(epoch)
        return redis.pcall('ZSCORE', KEYS[1], '=' .. epoch) == '-1'
      end
      local function headEpoch()
        local first = redis.pcall('ZRANGE', KEYS[1], 0, 0)
        if first.err and not string.find(first.err, 'WRONGTYPE') then error(first) end
        return first[1] and #first[1] == 9 and string.sub(first[1], 2)
      end
      local function micros()
        local time = redis.call('TIME')
        return time[1] * 1000000 + time[2]
      end
      local function highest()
        return tonumber(redis.call('ZRANGE', KEYS[1], -1, -1, 'WITHSCORES')[2])
      end
      local function keepHead(millis)
        if redis.call('PTTL', KEYS[1]) < tonumber(millis) then
          redis.call('PEXPIRE', KEYS[1], millis)
        end
      end
      local function turn(held)
        if type(held) ~= 'string' or #held ~= 40 then return nil end
        local token, epoch, stamp, began = struct.unpack('>c16c8dd', held)
        if current(epoch) then return token, epoch, stamp, began end
      end
      local function outdated(bytes, at, stamp)
        local count, name = struct.unpack('>I2', bytes, at)
        if count == 0 then return false end
        at = at + 2
        for i = 1, count do
          local whole
          whole, name, at = pcall(struct.unpack, '>I2c0', bytes, at)
          if not whole or tonumber(redis.call('ZSCORE', KEYS[1], '#' .. name) or 0) > stamp then
            return true
          end
        end
        return tonumber(redis.call('ZSCORE', KEYS[1], 'floor')) > stamp
      end
      """;

  final String source;
  final String digest;

  Script(String body) {
    this.source = PRELUDE + body;
    this.digest = Base16.digest(source.getBytes(US_ASCII));
  }

  Script(String before, String forEachKey, String after) {
    this(before + unrolled(forEachKey) + after);
  }

  private static String unrolled(String forEachKey) {
    var lua = new StringBuilder("repeat\n");
    for (int i = 1; i <= Keyspace.KEYS_PER_SCRIPT; i++) {
      lua.append("if #KEYS < " + 2 * i + " then break end\ndo\n")
          .append(
              forEachKey
                  .replace("@i", String.valueOf(i))
                  .replace("@value", "KEYS[" + 2 * i + "]")
                  .replace("@turn", "KEYS[" + (2 * i + 1) + "]")
                  .replace("@replyBytes", String.valueOf(REPLY_BYTES)))
          .append("end\n");
    }
    return lua.append("until true\n").toString();
  }

  /** Returns a number as a script's argument. */
  static byte[] argument(long number) {
    return Long.toString(number).getBytes(US_ASCII);
  }

  /** Returns the argument that keeps {@link #CLAIM} from giving that value again: its checksum. */
  static byte[] rejection(byte[] value) {
    int length = Math.min(Integer.BYTES, value.length);
    byte[] argument = new byte[1 + length];
    argument[0] = '!';
    System.arraycopy(value, value.length - length, argument, 1, length);
    return argument;
  }
}
