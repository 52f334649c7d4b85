#!/bin/sh
# The interval join with bedtools, which needs its inputs sorted. It prints the number of rows.
#
#   bedtools.sh LEFT RIGHT MEMORY_MIB THREADS TEMP_DIR
set -eu
export LC_ALL=C
sort -k1,1 -k2,2n --buffer-size="$3M" --parallel="$4" -T "$5" -o "$5/output-left.bed" "$1"
sort -k1,1 -k2,2n --buffer-size="$3M" --parallel="$4" -T "$5" -o "$5/output-right.bed" "$2"
bedtools intersect -sorted -wa -wb -a "$5/output-left.bed" -b "$5/output-right.bed" | wc -l
