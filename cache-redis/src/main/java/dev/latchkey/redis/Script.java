package dev.latchkey.redis;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.lettuce.core.codec.Base16;

/**
 * All that the shared level does in Redis. Each script is atomic, touches only the keys that it is
 * given by {@link Keyspace}, and may safely run twice. The lease is that of Nishtala and others,
 * "Scaling Memcache at Facebook" (NSDI 2013).
 *
 * <p>A partition's head is one sorted set. Its members, by rising score:
 *
 * <pre>
 * =EPOCH   8 random bytes, scored -1. Values and leases count only while they carry them, so
 *          deleting the head clears the partition, and so does Redis if it evicts the head.
 * floor    the latest invalidation of a tag that has been forgotten, or 0
 * #TAG     the latest invalidation of that tag: the server's time in microseconds, always rising
 * </pre>
 *
 * <p>A lease, and then its value, is stamped with the head's highest score when the lease was
 * given. The value is outdated once one of its tags, or the floor if it has tags, scores higher. A
 * lease is a random token of 16 bytes, the epoch, and then its stamp and starting time as doubles.
 * Whatever key Redis loses, less is served and never more.
 */
enum Script {
  /**
   * Gives a value or a lease for each key. Arguments: a token, the lease's term, and for each key
   * the age from which a value is too old, all in milliseconds. The reply has three items a key: 0
   * for a lease, nothing, and the time left of any value that it replaces; 1, the value and its
   * time left; 2 and the holder's token.
   */
  CLAIM(
      """
      local function usable(value, left, tooOld)
        if #value < 29 then return tooOld > 0 end
        local format, epoch, stamp, lifetime, tags = struct.unpack('>c3c8ddI2', value)
        if format ~= 'LV\\1' then return tooOld > 0 end
        return left > 0 and lifetime - left < tooOld and current(epoch)
            and not (tags > 0 and outdated(value, 28, stamp))
      end
      local reply, granted = {0, '', 0}
      for i = 1, (#KEYS - 1) / 2 do
        local code, data, left = 1, redis.pcall('GET', KEYS[2 * i]), 0
        if type(data) == 'table' then data = '' end
        if data then left = redis.call('PTTL', KEYS[2 * i]) end
        if not (data and usable(data, left, tonumber(ARGV[2 + i]))) then
          code, data = 2, lease(KEYS[2 * i + 1])
          if not data or data == ARGV[1] then
            if not granted then
              local epoch = headEpoch()
              if not epoch then
                epoch = string.sub(ARGV[1], 9)
                if redis.call('EXISTS', head) == 1 then redis.call('DEL', head) end
                redis.call('ZADD', head, -1, '=' .. epoch, 0, 'floor')
              end
              keepHead(ARGV[2])
              granted = ARGV[1] .. epoch .. struct.pack('>dd', highest(), micros())
            end
            redis.call('SET', KEYS[2 * i + 1], granted, 'PX', ARGV[2])
            code, data = 0, ''
          end
        end
        reply[3 * i - 2], reply[3 * i - 1], reply[3 * i] = code, data, left
      end
      return reply
      """),

  /**
   * Ends a lease and stores its value, unless it is void or a tag has outdated it. Arguments: the
   * token, how long the load took, the lifetime, and the body. The lifetime counts from the end of
   * the load, however late this arrives. Replies 1 if it stored.
   */
  STORE(
      """
      local holder, epoch, stamp, began = lease(KEYS[3])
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

  /** Prolongs a lease. Arguments: the token and the term. Replies 1 if it still held. */
  RENEW(
      """
      if lease(KEYS[3]) ~= ARGV[1] then return {0} end
      redis.call('PEXPIRE', KEYS[3], ARGV[2])
      keepHead(ARGV[2])
      return {1}
      """),

  /** Ends leases. Arguments: their token, and 1 if older values are to go with them. */
  RELEASE(
      """
      for i = 3, #KEYS, 2 do
        if lease(KEYS[i]) == ARGV[1] then
          redis.call('DEL', KEYS[i])
          if ARGV[2] == '1' then redis.call('DEL', KEYS[i - 1]) end
        end
      end
      return {1}
      """),

  /** Removes values and voids their leases; or, given no key but the head, the whole partition. */
  REMOVE(
      """
      redis.call('UNLINK', unpack(KEYS, #KEYS == 1 and 1 or 2))
      return {1}
      """),

  /**
   * Outdates the values that have any of some tags, and the loads that will turn out to. Arguments:
   * for how many milliseconds and up to how many tags are remembered, and then the tags. A server
   * that is too full to note them clears the partition.
   */
  REMOVE_TAGS(
      """
      if not headEpoch() then return {1} end
      local now = micros()
      local stamp = math.max(now, highest() + 1)
      for i = 3, #ARGV do
        if type(redis.pcall('ZADD', head, stamp, '#' .. ARGV[i])) == 'table' then
          redis.call('UNLINK', head)
          return {1}
        end
      end
      local old = redis.call('ZCOUNT', head, 0, now - 1000 * tonumber(ARGV[1])) - 1
      local excess = math.max(old, redis.call('ZCARD', head) - 2 - tonumber(ARGV[2]))
      if excess > 0 then
        local floor = redis.call('ZRANGE', head, 1 + excess, 1 + excess, 'WITHSCORES')[2]
        redis.call('ZREMRANGEBYRANK', head, 1, 1 + excess)
        redis.call('ZADD', head, floor, 'floor')
      end
      return {1}
      """);

  /** What every script begins with. A key of the wrong type counts as missing. */
  private static final String PRELUDE =
      """
      local head = KEYS[1]
      local function current(epoch)
        return redis.pcall('ZSCORE', head, '=' .. epoch) == '-1'
      end
      local function headEpoch()
        local first = redis.pcall('ZRANGE', head, 0, 0)
        if first.err and not string.find(first.err, 'WRONGTYPE') then error(first) end
        return first[1] and #first[1] == 9 and string.sub(first[1], 2)
      end
      local function micros()
        local time = redis.call('TIME')
        return time[1] * 1000000 + time[2]
      end
      local function highest()
        return tonumber(redis.call('ZRANGE', head, -1, -1, 'WITHSCORES')[2])
      end
      local function keepHead(millis)
        if redis.call('PTTL', head) < tonumber(millis) then redis.call('PEXPIRE', head, millis) end
      end
      local function lease(key)
        local held = redis.pcall('GET', key)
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
          if not whole or tonumber(redis.call('ZSCORE', head, '#' .. name) or 0) > stamp then
            return true
          end
        end
        return tonumber(redis.call('ZSCORE', head, 'floor')) > stamp
      end
      """;

  final String source;
  final String digest;

  Script(String body) {
    this.source = PRELUDE + body;
    this.digest = Base16.digest(source.getBytes(US_ASCII));
  }

  /** Returns a number as a script's argument. */
  static byte[] argument(long number) {
    return Long.toString(number).getBytes(US_ASCII);
  }
}
