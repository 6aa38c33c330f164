package dev.latchkey.caffeine

import dev.latchkey.AsyncCache
import dev.latchkey.AsyncLoadingCache
import dev.latchkey.Cache
import dev.latchkey.CacheLoader
import dev.latchkey.Latchkey
import dev.latchkey.LoadingCache
import dev.latchkey.lock.Wait
import java.util.concurrent.CompletableFuture
import java.util.concurrent.CompletableFuture.completedFuture
import java.util.function.Function
import org.junit.jupiter.api.Assertions.assertEquals
import org.junit.jupiter.api.Assertions.assertNull
import org.junit.jupiter.api.Test

/**
 * Kotlin code may declare a value type that is not nullable, and still load and expect null. Released
 * programs do, so all of this must go on compiling, without a warning.
 */
class NullableResultsTest {
    private fun builder() = Latchkey.newBuilder().executor(Runnable::run)

    private fun find(key: String): String? = key.takeIf { it == "tea" }

    @Test
    fun functionsMayReturnNull() {
        val cache: Cache<String, String> = builder().build()
        val function = Function<String, String?> { find(it) }
        val absent = cache.get("rye") { null }
        assertNull(absent)
        assertEquals("none", cache.get("rye", function) ?: "none")
        assertEquals(3, cache.get("tea", ::find)?.length)
        assertEquals("tea", cache.get("tea", ::find)!!)
        assertNull(cache.get("rye", ::find, Wait.forever()))
        assertNull(cache.lease("rye") { null }.use { it.value() })
        assertNull(builder().buildAsync<String, String>().get("rye") { _ -> null }.join())
    }

    @Test
    fun loadersMayReturnNull() {
        val declared: LoadingCache<String, String> = builder().build { find(it) }
        val explicit = builder().build<String, String> { find(it) }
        val async: AsyncLoadingCache<String, String> = builder().buildAsync { key -> find(key) }
        val named = builder().build(CacheLoader<String, String> { null })
        for (cache in listOf(declared, explicit, async.synchronous(), named)) {
            assertEquals(0, cache["rye"]?.length ?: 0)
        }
    }

    @Test
    fun valueTypeInferredFromANullableLoaderNeedNotBeNullable() {
        val inferred = builder().build { key: String -> find(key) }
        val declared: LoadingCache<String, String> = inferred
        assertEquals(3, inferred.getAsync("tea").join().length)
        assertNull(declared.get("rye"))
    }

    @Test
    fun valueTypeInferredFromABulkLoaderIsNotNullable() {
        val bulk = CacheLoader.bulk { keys: Set<String> -> keys.associateWith { it.length } }
        val cache: LoadingCache<String, Int> = builder().build(bulk)
        assertEquals(3, cache.get("tea"))
    }

    @Test
    fun loaderClassesMayDeclareNullableResults() {
        val cache = builder().build(Finder(::find))
        cache.put("rye", "dark")
        assertNull(cache.refresh("rye").join())
        assertEquals(mapOf("tea" to "tea"), cache.getAll(listOf("tea", "rye")))
    }

    @Test
    fun decoratorsMayDeclareNullableResults() {
        val cache = Decorator(builder().build(Finder(::find)))
        cache.put("oat", "rolled")
        assertEquals("rolled", cache.get("oat"))
        assertNull(cache.get("rye") { null })
        val async = AsyncDecorator<String, String>(builder().buildAsync())
        async.put("tea", completedFuture("green"))
        assertEquals("green", async.getIfPresent("tea")?.join())
    }

    private class Finder<K : Any, V : Any>(private val find: (K) -> V?) : CacheLoader<K, V> {
        override fun load(key: K): V? = find(key)

        override fun reload(key: K, oldValue: V): V? = find(key)
    }

    private class Decorator<K : Any, V : Any>(private val cache: LoadingCache<K, V>) :
        LoadingCache<K, V> by cache {
        override fun get(key: K): V? = cache.get(key)

        override fun get(key: K, loader: Function<in K, out V?>): V? = cache.get(key, loader)

        override fun put(key: K, value: V) = cache.put(key, value)

        override fun getAllPresent(keys: Iterable<K>): Map<K, V> = cache.getAllPresent(keys)
    }

    private class AsyncDecorator<K : Any, V : Any>(private val cache: AsyncCache<K, V>) :
        AsyncCache<K, V> by cache {
        override fun put(key: K, future: CompletableFuture<out V>) = cache.put(key, future)
    }
}
