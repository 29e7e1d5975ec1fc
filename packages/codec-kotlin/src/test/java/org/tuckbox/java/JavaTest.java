package org.tuckbox.java;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.tuckbox.Vectors.KEY;
import static org.tuckbox.Vectors.vector;

import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.channels.SeekableByteChannel;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.tuckbox.Archive;
import org.tuckbox.Entry;
import org.tuckbox.EntryType;
import org.tuckbox.ErrorCode;
import org.tuckbox.Limit;
import org.tuckbox.OpenOptions;
import org.tuckbox.Source;
import org.tuckbox.TuckboxException;

class JavaTest {
    private static final OpenOptions KEYED = OpenOptions.builder().key(KEY).build();

    static ByteBuffer readAt(File file, byte[] key, String path, long position) throws IOException {
        OpenOptions options = OpenOptions.builder().key(key).build();
        try (Archive archive = Archive.open(file, options);
                SeekableByteChannel channel = archive.openChannel(path)) {
            ByteBuffer buffer = ByteBuffer.allocate(4096);
            channel.position(position).read(buffer);
            return buffer;
        }
    }

    @Test
    void theReadmeExampleReadsFromAPosition() throws IOException {
        ByteBuffer buffer = readAt(vector("valid/example"), KEY, "hello.txt", 7);
        assertEquals("world!\n", new String(buffer.array(), 0, buffer.position(), UTF_8));
    }

    @Test
    void entriesAreIterableAndHavePlainJavaTypes() throws IOException {
        try (Archive archive = Archive.open(vector("valid/entry-types"), KEYED)) {
            List<EntryType> types = new ArrayList<>();
            for (Entry entry : archive.entries()) {
                types.add(entry.getType());
            }
            assertEquals(Arrays.asList(EntryType.DIRECTORY, EntryType.SYMLINK, EntryType.FILE), types);

            Entry link = archive.get("dir/link");
            assertEquals("../x", link.getTarget());
            assertEquals(0640, link.getMode());
            assertEquals(Instant.ofEpochSecond(1600000000, 123456789), link.getMtime());
            assertEquals(true, link.getAttributes().get("reviewed"));
            assertNull(archive.get("x").getMode());
            assertNull(archive.find("y"));
        }
    }

    @Test
    void optionsAreOptionalAndChain() throws IOException {
        try (Archive archive = Archive.open(vector("valid/codec-zstd-large-block").toPath())) {
            assertEquals(262144, archive.readBytes("a").length);
        }
        OpenOptions options = OpenOptions.builder()
                .password("not this one".toCharArray())
                .key(KEY)
                .volume(() -> Source.of(vector("volumes/parent")))
                .limit(Limit.BLOCK_SIZE, 1 << 20)
                .build();
        try (Archive archive = Archive.open(vector("valid/thin"), options);
                InputStream stream = archive.openStream("shared")) {
            assertEquals(300, stream.read(new byte[400]));
        }
    }

    @Test
    void faultsAreCheckedExceptionsWithACode() throws IOException {
        ErrorCode code = null;
        try {
            Archive.open(vector("valid/example")).close();
        } catch (TuckboxException fault) {
            code = fault.getCode();
        }
        assertEquals(ErrorCode.ERR_KEY_REQUIRED, code);
    }

    @Test
    void anIteratorWrapsItsFaultAsNioDoes() throws IOException {
        try (Archive archive = Archive.open(vector("invalid/page-hash"), KEYED)) {
            UncheckedIOException wrapper =
                    assertThrows(UncheckedIOException.class, () -> archive.entries().iterator().next());
            assertEquals(ErrorCode.ERR_CHECKSUM, ((TuckboxException) wrapper.getCause()).getCode());
        }
    }
}
