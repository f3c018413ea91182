within IPVA;
package Systems "Complete plants"
end Systems;
