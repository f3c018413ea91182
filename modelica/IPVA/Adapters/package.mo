within IPVA;
package Adapters "Single components with signals in place of flanges, for export as FMUs"
end Adapters;
