#!/usr/bin/env python3
"""Usage: simulate.py [DEST]

Simulates reads for the rnaseq and joint-calling examples, in DEST/rna and DEST/dna. DEST is ./data by default.
The seeds are fixed, so the files are the same every time.
"""
import gzip, os, random, sys

dest = os.path.abspath(sys.argv[1] if len(sys.argv) > 1 else "data")
COMP = str.maketrans("ACGT", "TGCA")
ADAPTER = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCA" + "A" * 100

def out(path):
    path = os.path.join(dest, path)
    os.makedirs(os.path.dirname(path), exist_ok=True)
    return gzip.GzipFile(path, "wb", 3, mtime=0) if path.endswith(".gz") else open(path, "wb")

def write(path, text):
    with out(path) as f:
        f.write(text.encode())

def dna(rng, n):
    return "".join(rng.choices("ACGT", k=n))

def fasta(seqs):
    return "".join(f">{n}\n" + "".join(s[i:i + 60] + "\n" for i in range(0, len(s), 60)) for n, s in seqs.items())

def pairs(name, sources, weights, n, paths, insert):
    """Writes n pairs of 100-base reads, from fragments about `insert` long. One read in five has an error."""
    rng, mates = random.Random(name), ([], [])
    for i, src in enumerate(rng.choices(sources, weights, k=n)):
        size = max(50, min(len(src), int(rng.gauss(insert, 60))))
        at = rng.randrange(len(src) - size + 1)
        frag = src[at:at + size]
        both = [frag, frag.translate(COMP)[::-1]]
        rng.shuffle(both)
        for mate, seq in zip(mates, both):
            seq = (seq + ADAPTER)[:100]
            if rng.random() < .2:
                k = rng.randrange(100)
                seq = seq[:k] + rng.choice("ACGT") + seq[k + 1:]
            mate.append(f"@{name}.{i}\n{seq}\n+\n{'I' * 70 + ''.join(rng.choices('5?DI', k=30))}\n")
    for mate, path in zip(mates, paths):
        write(path, "".join(mate))

# RNA-seq: three samples, and a fourth to add later.
rng = random.Random(1)
tx = {f"tx{i:03}": dna(rng, rng.randrange(600, 2500)) for i in range(60)}
write("rna/transcripts.fa", fasta(tx))
for name, folder in [("gut", "reads"), ("liver", "reads"), ("lung", "reads"), ("spleen", "later")]:
    pairs(name, list(tx.values()), [rng.lognormvariate(0, 1) for _ in tx], 10000,
          [f"rna/{folder}/{name}_R{m}.fastq.gz" for m in (1, 2)], 200)

# DNA: four contigs, three diploid samples, five lanes.
genome = {c: dna(rng, n) for c, n in [("chr1", 40000), ("chr2", 30000), ("chr10", 20000), ("chrX", 10000)]}
write("dna/genome.fa", fasta(genome))
rows, truth = ["sample\tlane\tfq1\tfq2"], set()
for name, lanes in [("NA001", 2), ("NA002", 2), ("NA003", 1)]:
    haplotypes = []
    for contig, seq in genome.items():
        a, b = list(seq), list(seq)
        for p in rng.sample(range(500, len(seq) - 500), len(seq) // 2000):
            a[p] = seq[p].translate(COMP)
            if rng.random() < .4:
                b[p] = a[p]
            truth.add(f"{contig}\t{p + 1}\n")
        haplotypes += ["".join(a), "".join(b)]
    for lane in range(1, lanes + 1):
        paths = [f"reads/{name}_L{lane}_R{m}.fastq.gz" for m in (1, 2)]
        pairs(f"{name}L{lane}", haplotypes, [len(h) for h in haplotypes], 14000 // lanes, ["dna/" + p for p in paths], 350)
        rows.append("\t".join([name, f"L{lane}"] + paths))
write("dna/units.tsv", "\n".join(rows) + "\n")
write("dna/truth.tsv", "".join(sorted(truth)))
